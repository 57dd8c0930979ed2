package site

// Superseded reports whether a neighbour has heard from a later process of this agent. The Core then
// moves no share and writes no limit, and its caller should drop it.
func (c *Core) Superseded() bool { return c.guard.Superseded() }
