#include "frontends/language/fill_in.hpp"

#include <cmath>

#include "frontends/language/problog/translate.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

// Past a comment, a quotation or a word; or else past one character.
std::size_t skipped(std::string_view text, std::size_t at, bool is_prolog) {
  const auto past = [&](std::string_view end, std::size_t from) {
    return std::min(text.find(end, from), text.size() - end.size()) + end.size();
  };
  if (text[at] == '%') return is_prolog ? past("\n", at) : std::min(comment_end(text, at), text.size());
  if (is_prolog && text.substr(at).starts_with("/*")) return past("*/", at + 2);
  if (is_prolog && text[at] == '\'') return past("'", at + 1);
  return std::max(word_end(text, at), past_token(text, at));
}

// Past the t(...) that starts here, if `::` follows it.
std::size_t learnt_end(std::string_view text, std::size_t at) {
  constexpr std::string_view kSpace = " \t\r\n";
  if (text[at] != 't') return kNowhere;
  at = text.find_first_not_of(kSpace, at + 1);
  if (at == kNowhere || text[at] != '(') return kNowhere;
  ++at;
  for (int depth = 1; depth > 0 && at < text.size(); ++at)
    depth += text[at] == '(' ? 1 : text[at] == ')' ? -1 : 0;
  return text.substr(std::min(text.find_first_not_of(kSpace, at), text.size())).starts_with("::") ? at
                                                                                                  : kNowhere;
}

}  // namespace

std::string with_learnt_values(const std::vector<Source>& sources,
                               const std::vector<LearntProbability>& learnt,
                               const std::vector<double>& values) {
  constexpr int kDecimals = 9;
  constexpr double kUnits = 1e9;  // rounded down, so that a rule's sum stays within 1
  std::map<std::pair<int, int>, std::size_t> indices;
  for (const LearntProbability& own : learnt)
    indices.emplace(std::pair(own.file, own.ordinal), indices.size());
  std::string out;
  for (int file = 0; file < std::ssize(sources); ++file) {
    const std::string_view text = sources[file].text;
    const bool is_prolog = problog::is_problog(sources[file]);
    int ordinal = 0;
    for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
      end = learnt_end(text, at);
      if (const auto index =
              end == kNowhere ? decltype(indices)::node_type() : indices.extract({file, ordinal++})) {
        out += fixed(std::floor(values[index.mapped()] * kUnits) / kUnits, kDecimals);
        continue;
      }
      end = skipped(text, at, is_prolog);
      out += text.substr(at, end - at);
    }
    if (!out.ends_with('\n')) out += '\n';
  }
  if (!indices.empty())
    fail(learnt[indices.begin()->second].place,
         ": this probability cannot be written back; name its file on the command line");
  return out;
}

}  // namespace ndprop
