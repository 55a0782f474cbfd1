package cli

import (
	"github.com/spf13/cobra"

	"github.com/burgee-flags/burgee/internal/engine"
)

type selectorOption struct{ engine.Selector }

func addSelectorOption(cmd *cobra.Command) *engine.Selector {
	o := new(selectorOption)
	cmd.Flags().Var(o, "selector", "only the flags that a `selector` picks, such as flagSetId=shop")
	return &o.Selector
}

func (*selectorOption) Type() string { return "selector" }

func (o *selectorOption) Set(text string) (err error) {
	o.Selector, err = engine.ParseSelector(text)
	return err
}
