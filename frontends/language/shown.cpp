#include "frontends/language/shown.hpp"

#include <algorithm>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr std::string_view kOwnPrefix = "__ndprop_", kShownPrefix = "__ndprop_shown(",
                           kHidesTheRest = "__ndprop_hidden";

}  // namespace

std::string wrapped_show(std::string_view statement) {
  constexpr std::size_t kKeyword = std::string_view("#show").size();
  if (!statement.ends_with('.')) return std::string(statement);  // for gringo to refuse
  const std::string_view rest = trim(statement.substr(kKeyword, statement.size() - kKeyword - 1));
  std::string hide = concat("#show ", kHidesTheRest, " : #true. ");
  if (rest.empty()) return hide;
  const std::string squeezed = squeeze(rest);
  const std::size_t slash = squeezed.rfind('/');
  const std::optional<long long> arity =
      slash == std::string::npos ? std::nullopt : to_integer(std::string_view(squeezed).substr(slash + 1));
  constexpr long long kMostArity = 1000;
  if (arity && *arity <= kMostArity && squeezed.find_first_of("(:\"") == std::string::npos) {
    const std::string atom =
        most_general_atom(squeezed.substr(0, slash), static_cast<std::size_t>(std::max(*arity, 0LL)));
    return concat(hide, "#defined ", squeezed, ". #show ", kShownPrefix, atom, ") : ", atom, '.');
  }
  const std::vector<std::string> parts = split_outside_brackets(rest, ":");
  if (parts.empty()) return std::string(statement);
  return concat("#show ", kShownPrefix, parts[0], ')', rest.substr(parts[0].size()), '.');
}

std::vector<std::string> shown_through_wrappers(const Program& program, const Model& model) {
  const std::vector<std::string_view> all = program.shown(model);
  const bool hides = std::ranges::count(all, kHidesTheRest) > 0;
  std::vector<std::string> shown;
  for (const std::string_view text : all) {
    if (text.starts_with(kShownPrefix))
      shown.emplace_back(text.substr(kShownPrefix.size(), text.size() - kShownPrefix.size() - 1));
    else if (!hides && !text.starts_with(kOwnPrefix))
      shown.emplace_back(text);
  }
  return shown;
}

}  // namespace ndprop
