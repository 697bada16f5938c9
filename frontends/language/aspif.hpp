#pragma once
// Reads and writes aspif, gringo's format for ground programs.
#include "engine/limits.hpp"
#include "engine/program/program.hpp"

namespace ndprop {

bool looks_like_aspif(std::string_view text);

// Edges, theory statements and a second step are refused. Heuristic statements are
// checked and dropped: clasp, too, gives the same answers with or without them by default.
Program parse_aspif(std::string_view text, const std::string& name, const Limits& limits = {});

// With `beliefs`, a degree for each atom, it adds heuristic statements for clasp --heuristic=Domain.
std::string write_aspif(const Program& program, std::span<const float> beliefs = {});

}  // namespace ndprop
