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
// A session is one connection to the switch, and lasts from connecting to disconnected. A term is one period
// of control: it lasts from configuring until the machine leaves leading, and ticks run only during a term.
// Most reloads keep both. A reload that needs a new session ends the current one, so the running state fails
// and the machine connects again.
//
// Only the state machine's goroutine changes state. Other goroutines read the Condition that it publishes.
package supervisor
