package api

func profileRoutes() []route { return nil }
