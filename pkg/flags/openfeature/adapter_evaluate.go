package openfeature

import (
	"context"
	"errors"
	"fmt"
	"math"

	of "github.com/open-feature/go-sdk/openfeature"

	"github.com/burgee-flags/burgee/pkg/flags"
)

func (a *adapter) Evaluate(ctx context.Context, key string) (flags.Result, error) {
	if !a.usable.Load() {
		if err := a.health(); err != nil {
			return flags.Result{}, err
		}
	}
	result, err := translate(withHooks(ctx, a.provider, key, a.infer))
	if err != nil {
		return flags.Result{}, fmt.Errorf("provider %q: %w", a.name, err)
	}
	return result, nil
}

func (a *adapter) EvaluateMany(ctx context.Context, keys []string) (map[string]flags.Result, error) {
	if len(keys) == 0 {
		return nil, fmt.Errorf("an OpenFeature provider can't list its flags, so name them: %w", errors.ErrUnsupported)
	}
	results := make(map[string]flags.Result, len(keys))
	var firstErr error
	for _, key := range keys {
		// OpenFeature has one code for a rule that fails and a server that does, so the rest may work.
		if result, err := a.Evaluate(ctx, key); err == nil {
			results[key] = result
		} else if firstErr == nil {
			firstErr = err
		}
	}
	return results, firstErr
}

// An answer is a provider's. Its Value is nil if the provider gave none of its own.
type answer = of.InterfaceResolutionDetail

func codeOf(a answer) of.ErrorCode { return a.ResolutionDetail().ErrorCode }

// A question is one evaluation, of a type yet to be found.
type question struct {
	ctx      context.Context
	provider of.FeatureProvider
	key      string
	flat     of.FlattenedContext
}

// The types to ask for, in order. Object is last because some providers give any value for it.
const (
	boolShape = iota
	numberShape
	stringShape
	objectShape
)

func (a *adapter) infer(q question) answer {
	remembered, _ := a.shapes.Load(q.key)
	likely, _ := remembered.(int)
	var best answer
	for i, shape := range [...]int{likely, boolShape, numberShape, stringShape, objectShape} {
		if i > 0 && shape == likely {
			continue
		}
		got := q.ask(shape)
		switch code := codeOf(got); {
		case got.Value != nil:
			if shape != likely {
				a.shapes.Store(q.key, shape)
			}
			return got
		case code == of.FlagNotFoundCode:
			a.shapes.Delete(q.key)
			return got
		case code != "" && code != of.TypeMismatchCode, got.Reason == of.DisabledReason:
			return got
		case i == 0 || code == "":
			best = got // Leaving the value to the caller says more than a mismatch does.
		}
	}
	return best
}

func (q question) ask(shape int) answer {
	switch shape {
	case boolShape:
		// Most flags that fall to their default are false, and then one call is enough.
		return probe(q, q.provider.BooleanEvaluation, true, false)
	case numberShape:
		return q.askNumber()
	case stringShape:
		return probe(q, q.provider.StringEvaluation, "", "-")
	}
	got := q.provider.ObjectEvaluation(q.ctx, q.key, nil, q.flat)
	if members, isMap := got.Value.(map[string]any); codeOf(got) != "" || (isMap && members == nil) {
		got.Value = nil
	}
	return got
}

// askNumber asks for a float first, because some providers cut 2.5 to 2 when asked for an integer.
func (q question) askNumber() answer {
	const unusual = -7919
	float := probe(q, q.provider.FloatEvaluation, unusual, 0)
	n, isFloat := float.Value.(float64)
	if mayBeRounded := isFloat && math.Abs(n) >= 1<<53; !mayBeRounded && codeOf(float) != of.TypeMismatchCode {
		return float
	}
	integer := probe(q, q.provider.IntEvaluation, unusual, 0)
	if exact, ok := integer.Value.(int64); isFloat && (!ok || float64(exact) != n) {
		return float
	}
	return integer
}

// probe asks for one type. A provider may hand back the default that it was given without a word, and
// that must not be taken for the flag's value. When in doubt, it asks again with another default.
func probe[T comparable](q question, evaluate func(context.Context, string, T, of.FlattenedContext) of.GenericResolutionDetail[T], first, second T) answer {
	var got of.GenericResolutionDetail[T]
	for _, given := range [...]T{first, second} {
		got = evaluate(q.ctx, q.key, given, q.flat)
		if got.Error() != nil || got.Reason == of.ErrorReason || (got.Reason == of.DisabledReason && got.Variant == "") {
			break
		}
		if got.Value != given || (got.Variant != "" && got.Reason != of.DefaultReason && got.Reason != of.DisabledReason) {
			return answer{Value: got.Value, ProviderResolutionDetail: got.ProviderResolutionDetail}
		}
	}
	return answer{ProviderResolutionDetail: got.ProviderResolutionDetail}
}

func translate(got answer) (flags.Result, error) {
	detail := got.ResolutionDetail()
	result := flags.Result{Reason: flags.Reason(got.Reason)}.WithMetadata(detail.FlagMetadata)
	result.RuleID, _ = detail.FlagMetadata["ruleId"].(string)
	switch detail.ErrorCode {
	case "":
		if got.Value == nil {
			return result, nil
		}
		if result.Value, result.Err = flags.ValueOf(got.Value); result.Err == nil {
			result.Variant = got.Variant
			return result, nil
		}
		detail.ErrorCode = of.ParseErrorCode
	case of.FlagNotFoundCode:
		result.Err = flags.ErrNotFound
	case of.TypeMismatchCode:
		result.Err = fmt.Errorf("%w: the provider gives it as none of OpenFeature's", flags.ErrTypeMismatch)
	case of.ProviderNotReadyCode:
		return flags.Result{}, fmt.Errorf("%w: %w", flags.ErrNotReady, got.ResolutionError)
	case of.ProviderFatalCode, of.GeneralCode:
		return flags.Result{}, got.ResolutionError
	default:
		result.Err = got.ResolutionError
	}
	result.Reason, result.Code = flags.ReasonError, flags.ErrorCode(detail.ErrorCode)
	return result, nil
}
