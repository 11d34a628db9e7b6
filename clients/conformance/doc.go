// Package conformance holds the tests that every client passes alike.
//
// Each client has a probe: a program that takes its settings from the environment, does the one
// action that its last argument names, and prints a line for each thing that happens.
//
//	replay, follow  Frames from 0, or from now  "frame SEQUENCE HEX", "gap FIRST LAST"
//	send            "ping" on the channel up    "state ID STATE", "final STATE"
//	archived        of the channel down         "archived SEQUENCE..."
//	tune            down to 437 MHz             "tuned HERTZ"
//	any                                         "interrupted", "error CODE MESSAGE"
//
// States and codes are numbers. The Go client is always tested. GROUNDLINK_TEST_PROBES adds the
// others, as one "NAME COMMAND ARGUMENT..." on each line; .ci/packages sets it.
package conformance
