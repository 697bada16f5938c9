#include "frontends/language/anonymous.hpp"

#include <cctype>
#include <map>

#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr std::string_view kStandIn = "__ndprop_name";

std::size_t token_end(std::string_view text, std::size_t at) {
  const std::size_t end = word_end(text, text[at] == '#' ? at + 1 : at);
  return end > at ? end : past_token(text, at);
}

bool orders_terms(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); at = token_end(text, at)) {
    const std::string_view token = text.substr(at, token_end(text, at) - at);
    if (token == "<" || token == ">" || token == "@" || token == "#min" || token == "#max") return true;
  }
  return false;
}

}  // namespace

Anonymiser::Anonymiser(const PreparedSources& program, const std::vector<std::string>& others) {
  const auto add = [&](std::string_view text) {
    orders_terms_ = orders_terms_ || orders_terms(text);
    for (std::size_t at = 0; at < text.size(); at = token_end(text, at))
      known_.emplace(text.substr(at, token_end(text, at) - at));
  };
  for (const Source& file : program.files) add(file.text);
  for (const std::string& text : others) add(text);
}

std::string Anonymiser::operator()(const std::string& text) const {
  if (orders_terms_ || orders_terms(text)) return text;
  // A word outside brackets may be an atom or a term, so it keeps its name everywhere.
  std::set<std::string_view> kept;
  std::vector<std::string_view> tokens;
  int depth = 0;
  for (std::size_t at = 0; at < text.size(); at += tokens.back().size()) {
    const std::string_view token =
        tokens.emplace_back(std::string_view(text).substr(at, token_end(text, at) - at));
    depth += token == "(" ? 1 : token == ")" ? -1 : 0;
    const std::size_t next = text.find_first_not_of(" \t", at + token.size());
    if (depth <= 0 || (next != std::string::npos && text[next] == '(')) kept.insert(token);
  }
  std::map<std::string_view, std::size_t> numbers;
  std::string result;
  for (const std::string_view token : tokens) {
    const bool is_string = token[0] == '"',
               is_name = is_string || std::islower(static_cast<unsigned char>(token[0]));
    if (!is_name || kept.contains(token) || known_.contains(token)) {
      result += token;
      continue;
    }
    // A constant has a negation, and a string has none.
    const char* quote = is_string ? "\"" : "";
    result += concat(quote, kStandIn, numbers.try_emplace(token, numbers.size()).first->second, quote);
  }
  return result;
}

bool Anonymiser::has_stand_in(std::string_view atom) { return atom.find(kStandIn) != std::string_view::npos; }

}  // namespace ndprop
