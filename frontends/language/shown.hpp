#pragma once
// Keeps what a program shows, while all its atoms keep their names. #show would hide those of inputs and
// labels, so each #show statement is turned into one that shows a wrapped term and hides nothing.
#include "engine/program/program.hpp"

namespace ndprop {

// Takes one #show statement without comments.
std::string wrapped_show(std::string_view statement);

// What the statements, before they were wrapped, would show of a model.
std::vector<std::string> shown_through_wrappers(const Program& program, const Model& model);

}  // namespace ndprop
