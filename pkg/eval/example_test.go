package eval_test

import (
	"fmt"
	"log"

	"github.com/burgee-flags/burgee/pkg/eval"
)

func Example() {
	layer, problems, err := eval.Compile("flags.yaml", []byte(`
flags:
  page-size:
    state: ENABLED
    variants: {small: 20, large: 50}
    defaultVariant: small
    targeting:
      if: [{"==": [{var: plan}, pro]}, large]
  theme:
    state: ENABLED
    variants: {grey: "#888"}
    defaultVariant: gray
`), eval.Options{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, problem := range problems {
		fmt.Println(problem.Error())
	}

	snapshot, _ := eval.Merge(layer)
	result := snapshot.Evaluate("page-size", eval.Request{Context: map[string]any{"plan": "pro"}})
	size, _ := result.Value.Int()
	fmt.Println(size, result.Variant, result.Reason)
	// Output:
	// flags.yaml:12:21: flag "theme": there is no variant "gray"; did you mean "grey"?
	// 50 large TARGETING_MATCH
}
