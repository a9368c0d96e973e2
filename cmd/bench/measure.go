package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// bestTimes runs the contestants in turn, round after round, so that noise falls on all alike,
// and returns the shortest time of each.
func bestTimes(rounds int, contestants ...func() error) ([]time.Duration, error) {
	best := slices.Repeat([]time.Duration{math.MaxInt64}, len(contestants))
	for range rounds {
		for i, run := range contestants {
			start := time.Now()
			if err := run(); err != nil {
				return nil, err
			}
			best[i] = min(best[i], time.Since(start))
		}
	}
	return best, nil
}

// medianTimes runs so many contestants in turn, round after round, and returns the median of each in seconds.
func medianTimes(rounds, contestants int, run func(contestant int) (time.Duration, error)) ([]float64, error) {
	all := make([][]float64, contestants)
	for range rounds {
		for i := range all {
			took, err := run(i)
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], took.Seconds())
		}
	}
	medians := make([]float64, contestants)
	for i := range all {
		medians[i] = median(all[i])
	}
	return medians, nil
}

func geometricMean(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return math.Exp(sum / float64(len(values)))
}

func megabytesPerSecond(bytes int, d time.Duration) string {
	return fmt.Sprintf("%.0f", float64(bytes)/1e6/d.Seconds())
}

func times(ratio float64) string { return fmt.Sprintf("%.2fx", ratio) }

// startTable prints a title and the head of a Markdown table, whose first column is text and the others numbers.
func startTable(title string, columns ...string) {
	fmt.Printf("\n%s\n\n", title)
	printRow(columns...)
	fmt.Println("|---|" + strings.Repeat("--:|", len(columns)-1))
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
