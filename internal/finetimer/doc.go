// Package finetimer wakes a goroutine within tens of microseconds of a deadline, on Linux.
//
// An idle Go process waits for its own timers in epoll, whose timeout counts whole
// milliseconds: that is three packets at 40 Mb/s. A timerfd ends the same wait on time.
package finetimer
