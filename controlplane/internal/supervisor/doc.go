// Package supervisor keeps one switch under control. A Supervisor is a state machine that
// outlives sessions and reloads. Each state is one function in states.go, which returns the next.
//
//	             +-------------+  backoff over, or a reload  +--------------+
//	start -----> | connecting  | <-------------------------- | disconnected | <----+
//	             +-------------+                             +--------------+      |
//	                    | joined                                                   | the session
//	                    v          another is primary        +--------------+      | is of no use
//	     +-----> +-------------+ --------------------------> |  standingBy  |      |
//	     |       |  electing   | <-------------------------- +--------------+      |
//	     |       +-------------+  a new election, or a bid                         |
//	+---------+         | primary                                            +------------+
//	| deposed | <-------|--------------------------------------------------- | recovering |
//	+---------+         v                                   a new election   +------------+
//	             +-------------+  backoff over, or a reload  +--------------+    |   ^
//	     +-----> | configuring | <-------------------------- |   relaying   | <--+   |
//	     |       +-------------+ <-----------+               +--------------+        |
//	     |              | plan applied       |                      | a push     any state
//	     |              v                    |                      v            that fails
//	     |       +-------------+             |               +--------------+
//	     |       |  starting   |             +-------------- |   pushing    |
//	     |       +-------------+                             +--------------+
//	     |              | first update                              ^
//	     |              v                                           | a push
//	     |       +-------------+                                    |
//	     +------ |   leading   | -----------------------------------+
//	entries lost +-------------+
//
// A session lasts from connecting to disconnected. A term lasts from configuring until the
// machine leaves leading: only then do the ticks run. A reload within leading keeps the term,
// and one that needs another session ends the present one, which fails whatever state uses it.
//
// Only the machine's own goroutine changes state. Others read the board.
package supervisor
