from emgstream.cli.main import main

main()
