package tune

import (
	"fmt"
	"time"
)

// These limits lie far beyond any network. They keep every result finite.
const (
	largestGain         = 1e12
	smallestProbability = 1e-12
	longestTime         = time.Hour
)

// checkRange is written so that NaN fails it.
func checkRange(name string, value, low, high float64) error {
	switch {
	case value >= low && value <= high:
		return nil
	case value < 0 && low == 0:
		return fmt.Errorf("%s must not be negative, but is %g", name, value)
	case value <= 0 && low > 0:
		return fmt.Errorf("%s must be above zero, but is %g", name, value)
	default:
		return fmt.Errorf("%s must be between %g and %g, but is %g", name, low, high, value)
	}
}

func checkProbability(p float64) error {
	return checkRange("probability", p, smallestProbability, 1)
}

func checkTime(name string, value time.Duration) error {
	if value <= 0 {
		return fmt.Errorf("%s must be above zero, but is %v", name, value)
	}
	return checkDelay(name, value)
}

func checkDelay(name string, value time.Duration) error {
	switch {
	case value < 0:
		return fmt.Errorf("%s must not be negative, but is %v", name, value)
	case value > longestTime:
		return fmt.Errorf("%s must be at most %v, but is %v", name, longestTime, value)
	}
	return nil
}

// duration converts seconds, saturating instead of overflowing.
func duration(seconds float64) time.Duration {
	const century = 100 * 365 * 24 * time.Hour
	return time.Duration(min(seconds, century.Seconds())*float64(time.Second) + 0.5)
}
