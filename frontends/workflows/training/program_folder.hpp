#pragma once
// Reads the programs that a policy is trained and validated on, and keeps the two apart.
#include "frontends/workflows/caller.hpp"

namespace ndprop {

struct ProgramSplit {
  std::vector<Program> training, validation;
};

// Training programs are those under FOLDER/train, or else those under FOLDER but for the validation
// programs and FOLDER/test. By default `validation` is FOLDER/validation, if there is one, or else a tenth of
// the training programs.
ProgramSplit read_program_folder(const std::string& folder, const std::string& validation,
                                 const Caller& caller);

}  // namespace ndprop
