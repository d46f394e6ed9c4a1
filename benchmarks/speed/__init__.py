"""Speed, each figure beside a peer or a floor. docs/performance.md gives the methods."""
