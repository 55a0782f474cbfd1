package document

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// ParseNumber reads a number as JSON or YAML spells it. As in flagd, YAML's 010 is octal.
func ParseNumber(text string) (float64, bool) {
	if !isJSONNumber(text) {
		if whole, ok := parseYAMLInt(text); ok {
			return float64(whole), true
		}
		text = strings.ReplaceAll(text, "_", "")
		if !strings.ContainsAny(text, "0123456789") { // ParseFloat knows words such as "inf"
			return 0, false
		}
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil || errors.Is(err, strconv.ErrRange)
}

func parseYAMLInt(text string) (int64, bool) {
	whole, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 0, 64)
	return whole, err == nil
}

// Int returns a number that is whole and fits 64 bits, digit for digit.
func (n Node) Int() (int64, bool) {
	number, ok := ParseNumber(n.Text())
	if !ok || number != math.Trunc(number) {
		return 0, false
	}
	if math.Abs(number) < 1<<53 {
		return int64(number), true
	}
	digits := n.Text()
	if whole, fraction, found := strings.Cut(digits, "."); found && strings.Trim(fraction, "0") == "" {
		digits = whole
	}
	if whole, ok := parseYAMLInt(digits); ok {
		return whole, true
	}
	if math.Abs(number) < 1<<63 && strings.ContainsAny(digits, "eE") {
		return int64(number), true
	}
	return 0, false
}

func outOfRange(text string) bool {
	const longestSafe = 300
	if len(text) <= longestSafe && isJSONNumber(text) && !strings.ContainsAny(text, "eE") {
		return false
	}
	number, ok := ParseNumber(text)
	return !ok || math.IsInf(number, 0)
}

func isJSONNumber(text string) bool {
	return text != "" && jsonNumberLength(text) == len(text)
}

// jsonNumberLength returns the length of the JSON number that text starts with, or 0.
func jsonNumberLength(text string) int {
	has := func(i int, chars string) bool { return i < len(text) && strings.IndexByte(chars, text[i]) >= 0 }
	digitsFrom := func(i int) int {
		for i < len(text) && text[i]-'0' <= 9 {
			i++
		}
		return i
	}
	start := 0
	if has(0, "-") {
		start = 1
	}
	end := digitsFrom(start)
	if end == start || (text[start] == '0' && end > start+1) {
		return 0
	}
	if has(end, ".") {
		if start, end = end+1, digitsFrom(end+1); end == start {
			return 0
		}
	}
	if has(end, "eE") {
		if start = end + 1; has(start, "+-") {
			start++
		}
		if end = digitsFrom(start); end == start {
			return 0
		}
	}
	return end
}
