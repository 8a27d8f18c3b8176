// Tells whether a port's word of pi2_prob has stood still for twice `half_patience`.
//
// Every pipe watches for itself, with the packets that enter through it.
#ifndef PI2_WATCHDOG_P4
#define PI2_WATCHDOG_P4

// Time here is the top 32 bits of the 48-bit clock: steps of 65.5 us, which wrap with it.
// No deadline is set further ahead than this, so one that seems to be has passed.
// Times are signed because only then does a stateful ALU let a difference wrap.
const int<32> PI2_FURTHEST_DEADLINE = 1 << 16;

// The patience is spent as two deadlines in a row. The sequence number has only 7 bits,
// so a packet after a long silence may find the same word by chance: that is one strike.
struct pi2_timer_t {
    int<32> deadline;
    int<32> strikes;
}

// The second strike saturates the sum, which makes it odd until the next restart.
const int<32> PI2_STRIKE = 1 << 30;
#define PI2_EXPIRED(strikes) (strikes[0:0] == 1)

control Pi2Watchdog(in PortId_t port, in bit<32> word, in bit<32> now, in bit<32> half_patience,
                    out bit<32> strikes) {
    bit<1> changed;
    bit<32> next_deadline;

    @name(".pi2_last_word") @id(0xa0ecc6)
    Register<bit<32>, PortId_t>(PI2_PORTS) last_word;
    RegisterAction<bit<32>, PortId_t, bit<1>>(last_word) exchange = {
        void apply(inout bit<32> last, out bit<1> differs) {
            differs = 0;
            if (last != word) {
                differs = 1;
            }
            last = word;
        }
    };

    @name(".pi2_watchdog") @id(0xd6b864)
    Register<pi2_timer_t, PortId_t>(PI2_PORTS) timers;
    RegisterAction<pi2_timer_t, PortId_t, bit<32>>(timers) restart = {
        void apply(inout pi2_timer_t timer, out bit<32> count) {
            timer.deadline = (int<32>)next_deadline;
            timer.strikes = 0;
            count = (bit<32>)timer.strikes;
        }
    };
    RegisterAction<pi2_timer_t, PortId_t, bit<32>>(timers) check = {
        void apply(inout pi2_timer_t timer, out bit<32> count) {
            count = (bit<32>)timer.strikes;
            if (timer.deadline - (int<32>)now < 0 || timer.deadline - (int<32>)now > PI2_FURTHEST_DEADLINE) {
                timer.deadline = (int<32>)next_deadline;
                timer.strikes = timer.strikes |+| PI2_STRIKE;
            }
        }
    };

    apply {
        changed = exchange.execute(port);
        next_deadline = now + half_patience;
        if (changed == 1) {
            strikes = restart.execute(port);
        } else {
            strikes = check.execute(port);
        }
    }
}

#endif
