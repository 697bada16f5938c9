#pragma once
// All that was guessed about the meaning of a training table and its images. The model keeps it, so that no
// other table is guessed at again.
#include <map>

#include "datasets/formats/pixel_scale.hpp"

namespace ndprop {

struct Conventions {
  static constexpr char kNoMark = ' ', kBothMarks = '?';

  std::vector<std::string> headings{};  // by column; none if there was no header
  char separator = 0;                   // 0: nothing is known
  char decimal = kNoMark;               // that its numbers show
  // By network, and then by its number columns in order: the words of those that hold words.
  std::map<std::string, std::vector<std::vector<std::string>>> words{};
  std::map<std::string, PixelScale> scales{};  // by network, where its images were an array
  bool is_of_older_model = false;              // which kept none of this

  std::string text() const;
  // Of text(), or of nothing for an older model. `file` is for messages.
  static Conventions parse(const std::string& text, const std::string& file);
};

}  // namespace ndprop
