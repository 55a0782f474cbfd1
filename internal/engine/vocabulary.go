package engine

import "slices"

// DocumentFields lists the fields that a document may have.
func DocumentFields() []string { return slices.Clone(documentFields) }

// FlagFields lists the fields that a flag may have.
func FlagFields() []string { return slices.Clone(flagFields) }
