// Pi2Watchdog and Pi2Ramp.
#include "aqm/probability.p4"
