package inprocess

import (
	"bytes"
	"fmt"
	"strconv"
	"testing"

	"github.com/burgee-flags/burgee/bench/workload"
	"github.com/burgee-flags/burgee/internal/flaggen"
	"github.com/burgee-flags/burgee/pkg/eval"
)

func benchmarkLoad(b *testing.B, name string, generate func(int) []byte) {
	b.Helper()
	for _, count := range []int{10_000, 100_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			document := generate(count)
			b.ReportAllocs()
			for b.Loop() {
				load(b, name, document)
			}
		})
	}
}

func BenchmarkLoadJSON(b *testing.B) { benchmarkLoad(b, "flags.json", workload.Flags) }
func BenchmarkLoadYAML(b *testing.B) { benchmarkLoad(b, "flags.yaml", workload.FlagsYAML) }

func BenchmarkReloadOf10000(b *testing.B) {
	before := workload.Flags(10_000)
	after := bytes.Replace(before, []byte("ENABLED"), []byte("DISABLED"), 1)
	previous, _, err := eval.Compile("flags.json", before, eval.Options{}, nil)
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range []struct {
		name     string
		previous *eval.Layer
	}{{"all-new", nil}, {"one-edited", previous}} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				layer, _, err := eval.Compile("flags.json", after, eval.Options{}, c.previous)
				if err != nil {
					b.Fatal(err)
				}
				eval.Merge(layer)
			}
		})
	}
}

// bySize measures the flag that build returns for each size.
func bySize(b *testing.B, sizes []int, build func(size int) (document []byte, key string, all []object)) {
	b.Helper()
	for _, size := range sizes {
		document, key, all := build(size)
		measure(b, strconv.Itoa(size), nil, burgee(b, document, key, all))
	}
}

var tenAndMany = []int{10, 100_000}

func BenchmarkOneFlagAmong(b *testing.B) {
	bySize(b, tenAndMany, func(size int) ([]byte, string, []object) {
		return workload.Flags(size), workload.Key(6), contexts(workload.Context)
	})
}

func BenchmarkListedIDs(b *testing.B) {
	bySize(b, tenAndMany, func(size int) ([]byte, string, []object) {
		list, all := ids(size)
		return oneFlag(object{"rules": []any{object{"when": object{"attr": "targetingKey", "op": "in", "value": list}, "variant": "on"}}}), "f", all
	})
}

func BenchmarkOverrides(b *testing.B) {
	bySize(b, tenAndMany, func(size int) ([]byte, string, []object) {
		list, all := ids(size)
		var overrides []any
		for _, id := range list {
			overrides = append(overrides, object{"attr": "targetingKey", "value": id, "variant": "on"})
		}
		return oneFlag(object{"overrides": overrides}), "f", all
	})
}

// Each segment and flag uses the one before it twice. Were they not run once each, 80 levels would
// take 2^70 times as long as 10.
func BenchmarkSharedLevels(b *testing.B) {
	bySize(b, []int{10, 80}, func(size int) ([]byte, string, []object) {
		name := func(level int) string { return fmt.Sprint("level-", level) }
		onIf := func(when object) object { return onOff(object{"rules": []any{object{"when": when, "variant": "on"}}}) }
		twice := func(when object) object { return object{"all": []any{when, when}} }
		segments := object{name(0): object{"attr": "plan", "op": "neq", "value": "free"}}
		flags := object{name(0): onIf(object{"segment": name(size)})}
		for level := 1; level <= size; level++ {
			segments[name(level)] = twice(object{"segment": name(level - 1)})
			flags[name(level)] = onIf(twice(object{"flag": name(level - 1), "variant": "on"}))
		}
		return []byte(flaggen.JSON(object{"segments": segments, "flags": flags})), name(size), contexts(workload.Context)
	})
}

func BenchmarkSameLogic(b *testing.B) {
	all := contexts(workload.Context)
	const start = `{"flags": {"f": {"state": "ENABLED", "variants": {"on": true, "off": false}, "defaultVariant": "off", `
	asTargeting := burgee(b, []byte(start+`"targeting": {"if": [
		{"and": [{"ends_with": [{"var": "email"}, "@example.com"]}, {"in": [{"var": "country"}, ["US", "CA", "GB", "DE", "FR"]]}]},
		{"fractional": [{"cat": ["f:r:", {"var": "targetingKey"}]}, ["on", 1], ["off", 1]]}]}}}}`), "f", all)
	asRules := burgee(b, []byte(start+`"rules": [{"id": "r", "split": {"weights": [["on", 1], ["off", 1]]}, "when": {"all": [
		{"attr": "email", "op": "ends_with", "value": "@example.com"}, {"attr": "country", "op": "in", "value": ["US", "CA", "GB", "DE", "FR"]}]}}]}}}`), "f", all)
	measure(b, "as-targeting", nil, asTargeting)
	measure(b, "as-rules", asTargeting, asRules)
}
