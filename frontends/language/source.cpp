#include "frontends/language/source.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <map>

#include "engine/io/files.hpp"
#include "engine/task/terms.hpp"
#include "frontends/language/annotated.hpp"
#include "frontends/language/old_gringo.hpp"
#include "frontends/language/shown.hpp"

namespace ndprop {
namespace {

std::size_t script_end(std::string_view text, std::size_t at) {
  return std::min(text.find("#end", at), text.size());
}

class Scanner {
 public:
  Scanner(PreparedSources& all, const SourceOptions& options, std::map<std::string, std::size_t>& indices,
          std::size_t index)
      : all_(all),
        options_(options),
        indices_(indices),
        name_(all.files[index].name),
        text_(std::move(all.files[index].text)) {}

  std::string run() {
    blank_comments();
    return with_statements(text_, [&](std::string_view statement, std::size_t first) {
      std::string replaced(statement);
      if (statement.starts_with("#include"))
        replaced = include(first, statement);
      else if (statement.starts_with("#show") && options_.show_all)
        replaced = hide_nothing(statement);
      else if (statement.starts_with("nn") && statement.find('[') != kNowhere)
        replaced = declare_network(first, statement);
      else if (!statement.starts_with("#script") && find_outside_strings(statement, "#include") != kNowhere)
        refuse(first, "#include must start a statement; is a full stop missing?");
      return statement.starts_with("#script") ? replaced : for_old_gringo(std::move(replaced));
    });
  }

 private:
  template <class... Cause>
  [[noreturn]] void refuse(std::size_t at, const Cause&... cause) const {
    const std::size_t column = at - (at == 0 ? kNowhere : text_.rfind('\n', at - 1));
    throw Error(concat(name_, ':', std::count(text_.data(), text_.data() + at, '\n') + 1, ':', column, '-',
                       column + 1, ": error: ", cause...),
                Error::Kind::program);
  }
  bool stands_at(std::size_t at, std::string_view word) const {
    return std::string_view(text_).substr(at).starts_with(word);
  }
  void blank_comments() {
    std::int64_t depth = 0;
    for (std::size_t at = 0; at < text_.size();) {
      const char c = text_[at];
      if (c == '%') {
        const std::size_t end = comment_end(text_, at);
        if (end == kNowhere) refuse(at, "this %* comment never ends");
        for (; at < end; ++at) text_[at] = text_[at] == '\n' ? '\n' : ' ';
        continue;
      }
      if (c == '#' && stands_at(at, "#script")) {
        if (!options_.allow_scripts)
          refuse(at, "#script runs code on this machine; pass --allow-scripts if you trust the file");
        at = script_end(text_, at);
        continue;
      }
      if (c == '#' && stands_at(at, "#edge")) refuse(at, "#edge statements are not supported");
      if (c == '#' && stands_at(at, "#theory")) refuse(at, "theory atoms are not supported");
      if (c == '"' && string_literal_end(text_, at) == kNowhere)
        refuse(at, R"(this string does not end on its line, or has an escape other than \", \\ and \n)");
      if (c == '"' && !is_utf8(std::string_view(text_).substr(at, past_token(text_, at) - at)))
        refuse(at, "this string is not UTF-8; save the file as UTF-8");
      if (static_cast<unsigned char>(c) > 127)
        refuse(at,
               "a character outside ASCII (a typographic quote, dash or space?) may stand only in a string "
               "or a comment");
      depth += c == '(' ? 1 : c == ')' && depth > 0 ? -1 : 0;
      if (depth > options_.limits.nesting)
        refuse(at, "brackets are nested deeper than the limit of ", options_.limits.nesting,
               " (raise it with --max-nesting)");
      at = past_token(text_, at);
    }
  }

  std::string hide_nothing(std::string_view statement) {
    if (options_.wrap_shows) return wrapped_show(statement);
    all_.dropped_shows += concat(statement, '\n');
    return "";
  }

  // As gringo does: from the working folder, else from the including file's.
  std::string include(std::size_t at, std::string_view statement) {
    namespace fs = std::filesystem;
    const std::string_view rest = trim(statement.substr(8));
    if (rest.starts_with('<')) refuse(at, "multi-step solving (", trim(statement), ") is not supported");
    const std::size_t end = rest.starts_with('"') ? string_literal_end(rest, 0) : kNowhere;
    if (end == kNowhere || trim(rest.substr(end)) != ".") refuse(at, "expected #include \"FILE\".");
    std::string written;
    for (std::size_t i = 1; i + 1 < end; ++i) written += rest[rest[i] == '\\' ? ++i : i];
    std::error_code error;
    const fs::path path =
        fs::exists(written, error) ? fs::path(written) : fs::path(name_).parent_path() / written;
    const fs::path real = fs::canonical(path, error);
    if (error) refuse(at, "cannot include ", written, ": ", error.message());
    const auto [entry, added] = indices_.try_emplace(real.string(), all_.files.size());
    if (added) all_.files.push_back({path.string(), read_text(real.string(), options_.limits)});
    return concat("#include \"", entry->second, ".lp\".");
  }

  // nn(digit(2,X), [0,1]) :- img(X).   becomes   #external digit(0..2-1,X,0) : img(X).   and so on.
  std::string declare_network(std::size_t at, std::string_view statement) {
    const std::size_t neck = std::min(find_outside_strings(statement, ":-"), statement.size() - 1);
    std::string head = squeeze(statement.substr(0, neck)),
                body = on_one_line(std::string(statement.substr(neck)));
    if (!head.starts_with("nn(") || statement.back() != '.') return std::string(statement);
    std::erase(head, '\n');
    if (body.starts_with(":-")) body[1] = ' ';
    const auto parts = split_outside_brackets(std::string_view(head).substr(3, head.size() - 4), ",");
    const auto inside = [](const std::string& text, std::size_t open) {
      return split_outside_brackets(std::string_view(text).substr(open + 1, text.size() - open - 2), ",");
    };
    const std::size_t open = parts.size() == 2 ? parts[0].find('(') : kNowhere;
    if (open == kNowhere || !parts[1].starts_with('[') || inside(parts[0], open).empty())
      refuse(at, "expected nn(NAME(COUNT, TERM), [VALUE, ...])");
    const std::string name = parts[0].substr(0, open);
    std::string start, externals;
    for (const std::string& argument : inside(parts[0], open))
      start += start.empty() ? concat("#external ", name, "(0..", argument, "-1,") : argument + ',';
    for (const std::string& value : inside(parts[1], 0)) externals += concat(start, value, ')', body, ' ');
    all_.networks.push_back({name, parts[1].substr(1, parts[1].size() - 2)});
    return externals;
  }

  PreparedSources& all_;
  const SourceOptions& options_;
  std::map<std::string, std::size_t>& indices_;
  std::string name_, text_;
};

}  // namespace

// Block comments nest, and a line comment inside one hides the rest of its line.
std::size_t comment_end(std::string_view text, std::size_t at) {
  int depth = 0;
  do {
    const std::string_view two = text.substr(at, 2);
    if (two.empty()) return kNowhere;
    depth += two == "%*" ? 1 : two == "*%" ? -1 : 0;
    if (two == "%*" || two == "*%")
      at += 2;
    else
      at = two[0] == '%' ? std::min(text.find('\n', at), text.size()) : at + 1;
  } while (depth > 0);
  return at;
}

std::size_t string_literal_end(std::string_view text, std::size_t at) {
  for (++at; at < text.size() && text[at] != '\n'; ++at) {
    if (text[at] == '"') return at + 1;
    if (text[at] != '\\') continue;
    ++at;
    if (at == text.size() || (text[at] != '"' && text[at] != '\\' && text[at] != 'n')) break;
  }
  return kNowhere;
}

std::size_t past_token(std::string_view text, std::size_t at) {
  const std::size_t end = text[at] == '"' ? string_literal_end(text, at) : kNowhere;
  return end == kNowhere ? at + 1 : end;
}

std::size_t find_outside_strings(std::string_view text, std::string_view word) {
  for (std::size_t at = 0; at < text.size(); at = past_token(text, at))
    if (text.substr(at).starts_with(word)) return at;
  return kNowhere;
}

std::size_t statement_end(std::string_view text, std::size_t at) {
  if (text.substr(at).starts_with("#script")) at = script_end(text, at);
  while (at < text.size() && (text[at] != '.' || text.substr(at).starts_with("..")))
    at = text[at] == '.' ? at + 2 : past_token(text, at);
  const std::size_t next = text.find_first_not_of(" \t\n", at + 1);
  if (next != kNowhere && text[next] == '[') {
    at = next;
    while (at < text.size() && text[at] != ']') at = past_token(text, at);
  }
  return std::min(at + 1, text.size());
}

std::string without_comments(std::string_view text) {
  std::string plain;
  std::size_t at = 0;
  while (at < text.size()) {
    const std::size_t end = text[at] == '%'   ? comment_end(text, at)
                            : text[at] == '"' ? string_literal_end(text, at)
                                              : at + 1;
    if (end == std::string_view::npos) fail("a string or a comment never ends");
    plain += text[at] == '%' || text[at] == '\n' ? " " : text.substr(at, end - at);
    at = end;
  }
  return plain;
}

std::string with_statements(std::string_view text,
                            const std::function<std::string(std::string_view, std::size_t)>& rewrite) {
  std::string out;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t first = std::min(text.find_first_not_of(" \t\n", at), text.size()),
                      end = statement_end(text, first);
    const std::string_view statement = text.substr(first, end - first);
    const std::string replaced = rewrite(statement, first);
    out.append(text, at, first - at).append(replaced);
    out.append(
        std::max<std::ptrdiff_t>(0, std::ranges::count(statement, '\n') - std::ranges::count(replaced, '\n')),
        '\n');
    at = end;
  }
  return out;
}

bool is_in_word(char c) { return std::isalnum(static_cast<unsigned char>(c)) || c == '_' || c == '\''; }

std::size_t word_end(std::string_view text, std::size_t at) {
  while (at < text.size() && is_in_word(text[at])) ++at;
  return at;
}

std::set<std::string> variables_in(std::string_view text) {
  std::set<std::string> variables;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t end = word_end(text, at);
    const std::string_view word = text.substr(at, end - at);
    if (const std::size_t letter = word.find_first_not_of("_'");
        letter != kNowhere && std::isupper(static_cast<unsigned char>(word[letter])))
      variables.emplace(word);
    at = end > at ? end : past_token(text, at);
  }
  return variables;
}

std::string on_one_line(std::string text) {
  std::ranges::replace(text, '\n', ' ');
  return text;
}

void replace_all(std::string& text, const std::string& old, const std::string& with) {
  for (std::size_t at = text.find(old); at != std::string::npos; at = text.find(old, at + with.size()))
    text.replace(at, old.size(), with);
}

std::string include_of(const std::string& path) {
  std::string escaped = path;
  replace_all(escaped, "\\", "\\\\");
  replace_all(escaped, "\"", "\\\"");
  return "#include \"" + escaped + "\".";
}

std::string PreparedSources::with_includes(std::string text,
                                           const std::function<std::string(std::size_t)>& statement) const {
  if (text.find("#include") != std::string::npos)
    for (std::size_t i = 0; i < files.size(); ++i)
      replace_all(text, include_of(concat(i, ".lp")), statement(i));
  return text;
}

PreparedSources::PreparedSources(std::vector<Source> given, const SourceOptions& options)
    : files(std::move(given)), given(files.size()) {
  std::map<std::string, std::size_t> indices;
  for (std::size_t i = 0; i < files.size(); ++i) {
    std::error_code error;
    if (const auto real = std::filesystem::canonical(files[i].name, error); !error)
      indices.try_emplace(real.string(), i);
  }
  for (std::size_t i = 0; i < files.size(); ++i) {
    std::string text = Scanner(*this, options, indices, i).run();
    files[i].text = std::move(text);
  }
  plain_texts = rewrite_probabilities(files);
}

}  // namespace ndprop
