"""The surface on points: triangulation, its strategies, and the monotone fit."""
