#pragma once
// Program text on its way to gringo.
#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/limits.hpp"
#include "engine/task/task_builder.hpp"

namespace ndprop {

struct Source {
  std::string name, text;
  bool is_generated = false;  // by ndprop, and so in clingo's language whatever its name
};

inline constexpr std::size_t kNowhere = std::string_view::npos;

// Past the comment that starts at `at`, or npos if a block comment never ends.
std::size_t comment_end(std::string_view text, std::size_t at);
// Past the string that starts at `at`, or npos if gringo would not take it for one.
std::size_t string_literal_end(std::string_view text, std::size_t at);
// Past the string or the one character that starts at `at`.
std::size_t past_token(std::string_view text, std::size_t at);
// On one line. Throws if a string or a comment never ends.
std::string without_comments(std::string_view text);
// These two take text without comments. The first gives npos if the word is not there.
std::size_t find_outside_strings(std::string_view text, std::string_view word);
// Past the full stop of the statement that starts at `at`, and past the [...] that may follow it.
std::size_t statement_end(std::string_view text, std::size_t at);

// The text with rewrite(statement, where it starts) for each statement. Later lines keep their numbers, if a
// statement gets no more lines than it had.
std::string with_statements(std::string_view text,
                            const std::function<std::string(std::string_view, std::size_t)>& rewrite);
// All but the anonymous one.
std::set<std::string> variables_in(std::string_view text);
bool is_in_word(char c);
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
// `at` itself if no word starts there.
std::size_t word_end(std::string_view text, std::size_t at);

std::string on_one_line(std::string text);
void replace_all(std::string& text, const std::string& old, const std::string& with);
// The statement that includes this file.
std::string include_of(const std::string& path);

struct SourceOptions {
  bool allow_scripts = false;
  bool show_all = false;    // drop #show, which would hide the names of inputs and labels
  bool wrap_shows = false;  // with show_all: keep them as wrapped_show does
  Limits limits{};
};

// Everything that gringo will read, so that it opens no file that was not scanned. Lines keep their
// numbers; comments are blanked; nn(...) declarations and probabilities become externals; gringo 5.4's bugs
// are worked round; and included files follow the given ones, each named "INDEX.lp" where it is included.
struct PreparedSources {
  PreparedSources(std::vector<Source> given, const SourceOptions& options);
  // Some of the files' text, with `statement(INDEX)` for each of its #include statements.
  std::string with_includes(std::string text, const std::function<std::string(std::size_t)>& statement) const;

  std::vector<Source> files;
  std::size_t given;
  std::vector<std::string> plain_texts;  // see rewrite_probabilities
  std::string dropped_shows;
  std::vector<DeclaredNetwork> networks;
};

}  // namespace ndprop
