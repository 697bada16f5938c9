#include "frontends/language/old_gringo.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <utility>

#include "engine/task/terms.hpp"
#include "frontends/language/source.hpp"

namespace ndprop {
namespace {

// Padded to the same width where they can be, so that the columns of messages stay right.
void write_in_decimal(std::string& text) {
  for (std::size_t at = 0; at < text.size(); at = past_token(text, at)) {
    if (text.compare(at, 2, "0x") != 0 || (at > 0 && is_in_word(text[at - 1]))) continue;
    std::uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.data() + at + 2, text.data() + text.size(), value, 16);
    if (error != std::errc{}) continue;
    const auto width = static_cast<std::size_t>(end - text.data()) - at;
    std::string decimal = std::to_string(value);
    decimal.resize(std::max(width, decimal.size()), ' ');
    text.replace(at, width, decimal);
  }
}

// To gringo, brackets that follow no name are a pool too, of one term or tuple.
bool has_pool(std::string_view arguments) {
  for (std::size_t at = 0; at < arguments.size(); at = past_token(arguments, at))
    if (arguments[at] == ';' || (arguments[at] == '(' && (at == 0 || !is_in_word(arguments[at - 1]))))
      return true;
  return false;
}

// #external p(a; f(1;2)) : q.   becomes   #external p(a) : q. #external p(V) : V = f(1;2), q.
std::string without_pools(std::string statement) {
  const std::size_t open = statement.find_first_of("(:.");
  if (open == std::string::npos || statement[open] != '(') return statement;
  std::size_t end = open + 1;
  for (int depth = 1; depth > 0; end = past_token(statement, end)) {
    if (end == statement.size()) return statement;
    depth += statement[end] == '(' ? 1 : statement[end] == ')' ? -1 : 0;
  }
  const std::string_view inside = std::string_view(statement).substr(open + 1, end - open - 2);
  std::string rest(trim(std::string_view(statement).substr(end)));
  if (!has_pool(inside)) return statement;
  if (rest.starts_with(':')) rest = (trim(rest.substr(1)).starts_with('.') ? "" : ",") + rest.substr(1);
  std::string all;
  for (const std::string& alternative : split_outside_brackets(inside, ";")) {
    std::string arguments, condition = "#true";
    for (std::string argument : split_outside_brackets(alternative, ",")) {
      if (has_pool(argument)) {
        const std::string variable = concat("_NdpropArgument", arguments.size());
        condition += concat(',', variable, '=', std::exchange(argument, variable));
      }
      arguments += (arguments.empty() ? "" : ",") + argument;
    }
    all += concat(statement.substr(0, open + 1), arguments, ") : ", condition, rest, ' ');
  }
  return on_one_line(std::move(all));
}

}  // namespace

std::string for_old_gringo(std::string statement) {
  if (statement.find("0x") != std::string::npos) write_in_decimal(statement);
  return statement.starts_with("#external") ? without_pools(std::move(statement)) : statement;
}

}  // namespace ndprop
