package result

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/pi2-aqm/pi2/sim/internal/figure"
	"github.com/pi2-aqm/pi2/sim/scenario"
)

// listed is how many flows, and how many groups, have intervals and columns of their own.
const listed = 32

// Interval is a figure's mean over several seeds, and the 95% confidence interval of
// that mean by Student's t.
type Interval struct {
	Mean float64 `json:"mean"`
	// CI95 is half of the interval's width.
	CI95 float64 `json:"ci95"`
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Mean sums up runs of s that differ only in their seeds, and judges its expectations
// on the means. Series, tails and completions stay those of the first run. A figure
// that some run did not measure counts as not measured.
func Mean(s *scenario.Scenario, runs ...*Result) *Result {
	if s.Seeds <= 1 {
		return runs[0]
	}
	mean := runs[0].copy()
	mean.Scenario, mean.Notes = s, nil
	for _, r := range runs {
		mean.Seeds = append(mean.Seeds, r.Scenario.Seed)
		for _, note := range r.Notes {
			if !slices.Contains(mean.Notes, note) {
				mean.Notes = append(mean.Notes, note)
			}
		}
		if r.Inconclusive != "" {
			mean.Inconclusive = r.Inconclusive
		}
	}
	if len(runs) > 1 {
		mean.average(runs)
	}
	mean.Evaluate()
	return mean
}

func (r *Result) average(runs []*Result) {
	r.Intervals = map[string]Interval{}
	t := studentT(len(runs) - 1)
	values := make([]float64, len(runs))
	over := func(key string, keep bool) (mean float64, measured bool) {
		for i, run := range runs {
			values[i], measured = run.Figure(key)
			if !measured {
				return 0, false
			}
		}
		mean, standardError := meanOf(values)
		half := t * standardError
		if keep {
			r.Intervals[key] = Interval{figure.Round(mean), figure.Round(half), figure.Round(mean - half), figure.Round(mean + half)}
		}
		return figure.Round(mean), true
	}
	replace(reflect.ValueOf(r).Elem(), figure.Result, "", true, over)
	for name, window := range r.Windows {
		replace(reflect.ValueOf(&window).Elem(), figure.Summary, "windows."+name+".", true, over)
		r.Windows[name] = window
	}
	for _, e := range r.Scenario.Expect {
		over(figure.Canonical(e.Key), true)
	}
}

// meanOf uses Welford's method, by which equal values have an error of exactly zero.
func meanOf(values []float64) (mean, standardError float64) {
	var count, squares float64
	for _, value := range values {
		count++
		off := value - mean
		mean += off / count
		squares += off * (value - mean)
	}
	return mean, math.Sqrt(squares / (count - 1) / count)
}

// studentT returns the t that 95% of Student's distribution lies within. With
// t = sqrt(degrees) tan(angle), its density is cos(angle)^(degrees-1).
func studentT(degrees int) float64 {
	const steps, width = 4000, math.Pi / 2 / 4000
	var area [steps + 1]float64
	for i := range steps {
		area[i+1] = area[i] + math.Pow(math.Cos((float64(i)+0.5)*width), float64(degrees-1))
	}
	wanted := 0.95 * area[steps]
	i, _ := slices.BinarySearch(area[:], wanted)
	angle := (float64(i) - (area[i]-wanted)/(area[i]-area[i-1])) * width
	return math.Sqrt(float64(degrees)) * math.Tan(angle)
}

// replace puts the mean in the place of each figure of a struct, and reports whether
// all were measured.
func replace(object reflect.Value, shape figure.Shape, prefix string, keep bool, mean func(string, bool) (float64, bool)) bool {
	whole := true
	for _, key := range shape {
		field, path := child(object, key.Name), prefix+key.Name
		value, measured := reflect.Indirect(field), true
		switch {
		case !value.IsValid():
		case value.Kind() == reflect.Slice:
			for i := range value.Len() {
				replace(value.Index(i), key.Shape, path+"."+strconv.Itoa(i)+".", i < listed, mean)
			}
		case key.Shape != nil:
			measured = replace(value, key.Shape, path+".", keep, mean)
		default:
			var number float64
			number, measured = mean(path, keep)
			if value.CanFloat() {
				value.SetFloat(number)
			} else {
				value.SetInt(int64(math.Round(number)))
			}
		}
		if !measured && field.Kind() == reflect.Pointer {
			field.SetZero()
		}
		whole = whole && measured
	}
	return whole
}

// copy returns a result whose figures can be changed without changing r's.
func (r *Result) copy() *Result {
	copied := *r
	copied.Summary, copied.Windows = r.Summary.copy(), maps.Clone(r.Windows)
	for name, window := range r.Windows {
		copied.Windows[name] = window.copy()
	}
	return &copied
}

func (s Summary) copy() Summary {
	s.RateRatio, s.Probability = copyOf(s.RateRatio), copyOf(s.Probability)
	s.Flows, s.Groups = slices.Clone(s.Flows), slices.Clone(s.Groups)
	for i, group := range s.Groups {
		s.Groups[i].Delay, s.Groups[i].Completion = copyOf(group.Delay), copyOf(group.Completion)
	}
	return s
}

func copyOf[T any](value *T) *T {
	if value == nil {
		return nil
	}
	return new(*value)
}

// withInterval writes a figure for a table, with its interval if it has one.
func (r *Result) withInterval(key string, format func(float64) string) string {
	value, measured := r.Figure(key)
	if !measured {
		return absent
	}
	return r.plusMinus(key, format(value))
}

func (r *Result) plusMinus(key, shown string) string {
	interval, has := r.Intervals[figure.Canonical(key)]
	if has {
		return figure.WithInterval(shown, interval.CI95)
	}
	return shown
}
