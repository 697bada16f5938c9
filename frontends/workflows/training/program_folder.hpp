#pragma once
// Finds the programs that a policy is trained and validated on, and keeps the two apart.
#include <string>
#include <vector>

#include "datasets/tables/data_rows.hpp"

namespace ndprop {

struct ProgramFiles {
  std::vector<std::string> training, validation;  // sorted; the second may be empty
};

// Training programs are those under FOLDER/train, or else those under FOLDER but for the validation
// programs and FOLDER/test. By default `validation` is FOLDER/validation, if there is one.
ProgramFiles find_programs(const std::string& folder, std::string validation, const ReaderLog& log);

}  // namespace ndprop
