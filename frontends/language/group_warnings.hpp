#pragma once
// The grounder's messages, when it has run once for each group of examples.
#include <map>
#include <string>
#include <vector>

#include "kernels/error.hpp"

namespace ndprop {

// Each of gringo's messages is given once. That an atom has no rule is told of the program only if no group
// has one.
class GroupWarnings {
 public:
  void add(const std::string& messages) {
    ++groups_;
    for (std::size_t first = 0; first < messages.size();) {
      const std::size_t end = std::min(messages.find("\n\n", first), messages.size());
      std::string message = messages.substr(first, end - first);
      if (++counts_[message] == 1) in_order_.push_back(std::move(message));
      first = end + 2;
    }
  }

  std::string text(const std::string& texts_name) const {
    constexpr std::size_t kMostMessages = 20;
    std::string all;
    std::size_t given = 0;
    for (const std::string& message : in_order_)
      if (counts_.at(message) >= groups_ || message.starts_with(texts_name + ':') ||
          message.find("does not occur in any rule head") == std::string::npos)
        if (++given <= kMostMessages) all += (all.empty() ? "" : "\n\n") + message;
    if (given > kMostMessages) all += concat("\n\nand ", given - kMostMessages, " more such messages");
    return all;
  }

 private:
  std::size_t groups_ = 0;
  std::map<std::string, std::size_t> counts_;
  std::vector<std::string> in_order_;
};

}  // namespace ndprop
