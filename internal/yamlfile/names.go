package yamlfile

import (
	"fmt"
	"strings"
)

var separators = strings.NewReplacer("-", "_", " ", "_")

// fold removes the differences that do not matter between two names.
func fold(name string) string {
	return separators.Replace(strings.ToLower(strings.TrimSpace(name)))
}

// Choose returns the option that given spells, whatever its letter case and
// whether it joins words with a hyphen or an underscore.
func Choose(given string, options ...string) (string, error) {
	for _, option := range options {
		if fold(option) == fold(given) {
			return option, nil
		}
	}
	return "", fmt.Errorf("%q is not known%s", printable(given), Hint(given, options))
}

// Hint returns the end of a message about an unknown name: the option that was
// probably meant, or else all of them.
func Hint(given string, options []string) string {
	nearest := nearest(fold(given), options)
	if nearest != "" {
		return fmt.Sprintf("; did you mean %q?", nearest)
	}
	return "; expected one of " + strings.Join(options, ", ")
}

func nearest(given string, options []string) string {
	const longestName = 64
	if given == "" || len(given) > longestName {
		return ""
	}
	best, bestDistance := "", len(given)/3+1
	for _, option := range options {
		distance := editDistance(given, fold(option))
		if distance < bestDistance {
			best, bestDistance = option, distance
		}
	}
	if best != "" || len(given) < 3 {
		return best
	}
	for _, option := range options {
		if strings.HasPrefix(fold(option), given) || len(option) > 2 && strings.HasPrefix(given, fold(option)) {
			return option
		}
	}
	return ""
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		for j := range cost[i] {
			if i == 0 || j == 0 {
				cost[i][j] = i + j
				continue
			}
			change := cost[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			cost[i][j] = min(change, cost[i-1][j]+1, cost[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				cost[i][j] = min(cost[i][j], cost[i-2][j-2]+1)
			}
		}
	}
	return cost[len(a)][len(b)]
}
