package binding

// QueueSettings names the table, keyed by port, whose entries also configure a software
// switch's traffic manager, and its parameters for C's share and for the packet limit.
func QueueSettings() (table, share, limit string) { return "pi2_port", "classic_share", "limit" }
