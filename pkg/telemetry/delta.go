package telemetry

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
)

// withTemporality gives an exporter differences if it prefers them, as some back ends require.
// The SDK does this for its own instruments, but passes on a producer's data as it is.
func withTemporality(producer sdkmetric.Producer, prefers sdkmetric.TemporalitySelector) sdkmetric.Producer {
	if prefers(sdkmetric.InstrumentKindCounter) != metricdata.DeltaTemporality {
		return producer
	}
	return &deltas{from: producer, last: map[seriesID]reading{}}
}

// deltas turns counters and histograms into their growth since the last collection.
type deltas struct {
	from sdkmetric.Producer
	mu   sync.Mutex
	last map[seriesID]reading
}

type seriesID struct {
	metric string
	labels attribute.Distinct
}

type reading struct {
	time    time.Time
	count   uint64
	sum     float64
	buckets []uint64
}

func (d *deltas) Produce(ctx context.Context) ([]metricdata.ScopeMetrics, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	scopes, err := d.from.Produce(ctx)
	for _, scope := range scopes {
		for i, m := range scope.Metrics {
			switch data := m.Data.(type) {
			case metricdata.Sum[int64]:
				if data.IsMonotonic {
					scope.Metrics[i].Data = d.counter(m.Name, data)
				}
			case metricdata.Histogram[float64]:
				scope.Metrics[i].Data = d.histogram(m.Name, data)
			}
		}
	}
	return scopes, err
}

// swap stores a series' new reading, and returns the one before.
func (d *deltas) swap(metric string, labels attribute.Set, start time.Time, now reading) reading {
	id := seriesID{metric, labels.Equivalent()}
	last, seen := d.last[id]
	if !seen {
		last.time = start
	}
	d.last[id] = now
	return last
}

func (d *deltas) counter(name string, data metricdata.Sum[int64]) metricdata.Sum[int64] {
	data.Temporality = metricdata.DeltaTemporality
	for i := range data.DataPoints {
		p := &data.DataPoints[i]
		last := d.swap(name, p.Attributes, p.StartTime, reading{time: p.Time, count: uint64(p.Value)})
		p.StartTime, p.Value = last.time, p.Value-int64(last.count)
	}
	return data
}

func (d *deltas) histogram(name string, data metricdata.Histogram[float64]) metricdata.Histogram[float64] {
	data.Temporality = metricdata.DeltaTemporality
	for i := range data.DataPoints {
		p := &data.DataPoints[i]
		last := d.swap(name, p.Attributes, p.StartTime, reading{p.Time, p.Count, p.Sum, slices.Clone(p.BucketCounts)})
		p.StartTime, p.Count, p.Sum = last.time, p.Count-last.count, p.Sum-last.sum
		for j, n := range last.buckets {
			p.BucketCounts[j] -= n
		}
	}
	return data
}
