#pragma once
// A program together with a file of uncertain facts, as `solve --facts` and `query` read them.
#include "engine/search/most_probable.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

struct UncertainProgram {
  Program program;
  std::vector<std::string> names;  // by atom, even those that #show hides
  std::vector<Uncertain> facts;
};

// Warnings go to standard error.
UncertainProgram read_with_facts(std::vector<Source> sources, const std::string& facts_file,
                                 const ReadOptions& options);

}  // namespace ndprop
