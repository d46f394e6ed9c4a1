"""How each serial board is identified and started: one function, `start(wire, options) -> Stream`."""
