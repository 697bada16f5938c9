#include "frontends/language/problog/terms.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

#include "frontends/language/probabilistic.hpp"
#include "kernels/error.hpp"

namespace ndprop::problog {
namespace {

constexpr int kClause = 1200, kArgument = 999, kNegation = 900, kSign = 200;

struct Operator {
  std::string_view names;  // each between spaces
  int priority;
  enum class Groups { neither, left, right } groups = Groups::neither;
};
using enum Operator::Groups;
constexpr std::array<Operator, 10> kInfix{
    {{" :- <- --> ", kClause},
     {" ; | ", 1100, right},
     {" -> *-> => ", 1050, right},
     {" , ", 1000, right},
     {" :: ~ ", 950},
     {" = \\= == \\== is < > =< >= =:= =\\= =.. @< @> @=< @>= =@= ", 700},
     {" : ", 600, right},
     {" + - /\\ \\/ xor ", 500, left},
     {" * / // mod rem div << >> ", 400, left},
     {" ** ^ ", kSign, right}}};

bool is_letter(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }
bool is_symbol(char c) {
  return c != 0 && std::string_view("+-*/\\^<>=~:.?@#&$").find(c) != std::string_view::npos;
}

class Parser {
 public:
  Parser(const Source& source, const Limits& limits)
      : name_(source.name), text_(source.text), limits_(limits) {
    advance();
  }

  std::vector<Term> clauses() {
    std::vector<Term> all;
    while (role_ != Role::end_of_file) {
      all.push_back(term(kClause, 0));
      if (role_ != Role::full_stop) refuse("expected an operator or a full stop");
      advance();
    }
    return all;
  }

 private:
  enum class Role { word, quoted, punctuation, full_stop, end_of_file };

  [[noreturn]] void refuse(const std::string& cause) const {
    refuse_at(concat(name_, ':', token_.line, ':', token_.column), cause);
  }
  char peek(std::size_t ahead = 0) const { return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0'; }
  template <class Test>
  void skip_while(const Test& test) {
    while (at_ < text_.size() && test(text_[at_])) ++at_;
  }
  void start_token() {
    for (; counted_ < at_; ++counted_)
      if (text_[counted_] == '\n') line_start_ = (++line_, counted_ + 1);
    token_ = {.line = line_, .column = at_ - line_start_ + 1, .first = at_};
  }

  void skip_layout() {
    for (;;) {
      skip_while([](char c) { return std::isspace(static_cast<unsigned char>(c)) != 0; });
      start_token();
      if (peek() == '%') {
        skip_while([](char c) { return c != '\n'; });
      } else if (peek() == '/' && peek(1) == '*') {
        at_ = text_.find("*/", at_ + 2);
        if (at_ == std::string_view::npos) refuse("this comment never ends");
        at_ += 2;
      } else {
        return;
      }
    }
  }

  void read_number() {
    const bool is_hexadecimal = peek() == '0' && peek(1) == 'x';
    if (is_hexadecimal) at_ += 2;
    const std::size_t digits = at_;
    skip_while([&](char c) {
      return is_hexadecimal ? std::isxdigit(static_cast<unsigned char>(c)) != 0 : is_digit(c);
    });
    const std::size_t whole = at_;
    if (!is_hexadecimal && peek() == '.' && is_digit(peek(1))) {
      ++at_;
      skip_while(is_digit);
    }
    if (const std::size_t sign = peek(1) == '-' || peek(1) == '+' ? 1 : 0;
        (peek() == 'e' || peek() == 'E') && is_digit(peek(1 + sign))) {
      at_ += 1 + sign;
      skip_while(is_digit);
    }
    token_.kind = at_ == whole ? Term::Kind::integer : Term::Kind::real;
    token_.name = text_.substr(token_.first, at_ - token_.first);
    if (at_ != whole) return;
    std::int32_t value = 0;
    if (std::from_chars(text_.data() + digits, text_.data() + at_, value, is_hexadecimal ? 16 : 10).ec !=
        std::errc{})
      refuse("the integer " + token_.name + " does not fit 32 bits");
    token_.name = std::to_string(value);
  }

  void read_quoted(char quote) {
    for (++at_; peek() != quote || peek(1) == quote; ++at_) {
      if (at_ >= text_.size() || peek() == '\n') refuse("this quotation does not end on its line");
      if (peek() == quote || (peek() == '\\' && (peek(1) == quote || peek(1) == '\\'))) ++at_;
      token_.name += peek();
    }
    ++at_;
    role_ = Role::quoted;
    if (quote == '"')
      token_ = {Term::Kind::string, '"' + token_.name + '"', {}, token_.line, token_.column, token_.first};
  }

  void advance() {
    last_end_ = at_;
    skip_layout();
    role_ = Role::word;
    const char c = peek();
    if (at_ >= text_.size()) {
      role_ = Role::end_of_file;
    } else if (is_digit(c) || (c == '.' && is_digit(peek(1)) && at_ > last_end_)) {
      read_number();
    } else if (c == '\'' || c == '"') {
      read_quoted(c);
    } else if (c == '.' && !is_symbol(peek(1))) {
      role_ = Role::full_stop;
      ++at_;
    } else {
      read_word(c);
    }
  }

  void read_word(char c) {
    const auto starts = [&](std::string_view symbols) { return text_.substr(at_).starts_with(symbols); };
    if (is_letter(c))
      skip_while(is_letter);
    else if (starts("::") || starts(":-") || starts("\\+"))
      at_ += 2;  // which a sign may follow at once
    else if (is_symbol(c))
      skip_while(is_symbol);
    else if (std::string_view("(),;!|").find(text_[at_++]) != std::string_view::npos)
      role_ = c == '(' || c == ')' ? Role::punctuation : Role::word;
    else
      refuse(c == '[' ? "lists are not supported"
                      : "this character may stand only in quotes or in a comment");
    token_.name = text_.substr(token_.first, at_ - token_.first);
    if (c == '_' || std::isupper(static_cast<unsigned char>(c)) != 0) token_.kind = Term::Kind::variable;
    if (token_.name == "_") token_.name = concat("_'", anonymous_++);
  }

  bool stands(std::string_view name) const { return role_ != Role::quoted && token_.is(name, 0); }
  void expect_bracket() {
    if (!stands(")")) refuse("expected an operator or a closing bracket");
    advance();
  }

  Term operand(int depth) {
    if (role_ == Role::full_stop || role_ == Role::end_of_file || stands(")") || stands(","))
      refuse(last_end_ > 0 && text_[last_end_ - 1] == '>' ? "aggregates such as sum<X> are not supported"
                                                          : "expected a term");
    Term own = token_;
    const bool is_quoted = role_ == Role::quoted,
               has_arguments = own.kind == Term::Kind::atom && peek() == '(';
    const bool is_bracket = stands("(");
    advance();
    if (is_bracket) {
      Term inner = term(kClause, depth + 1);
      expect_bracket();
      inner.first = own.first;
      return inner;
    }
    if (has_arguments && !own.is("\\+", 0)) {
      do {
        advance();
        own.arguments.push_back(term(kArgument, depth + 1));
      } while (stands(","));
      expect_bracket();
      return own;
    }
    if (is_quoted || own.kind != Term::Kind::atom || role_ == Role::full_stop || stands(")") || stands(","))
      return own;
    const int priority = own.name == ":-" || own.name == "?-"     ? kClause - 1
                         : own.name == "\\+" || own.name == "not" ? kNegation
                         : own.name == "-" || own.name == "+"     ? kSign
                                                                  : 0;
    if (priority > 0) own.arguments.push_back(term(priority, depth + 1));
    return own;
  }

  const Operator* infix(int most) const {
    if (role_ != Role::word || token_.kind != Term::Kind::atom) return nullptr;
    const auto found = std::ranges::find_if(kInfix, [&](const Operator& own) {
      return own.priority <= most && own.names.find(' ' + token_.name + ' ') != std::string_view::npos;
    });
    return found == kInfix.end() ? nullptr : &*found;
  }

  Term term(int most, int depth) {
    const auto check_depth = [&] {
      if (depth > limits_.nesting)
        refuse(concat("terms are nested deeper than the limit of ", limits_.nesting,
                      " (raise it with --max-nesting)"));
    };
    check_depth();
    Term result = operand(depth);
    result.end = last_end_;
    while (const Operator* own = infix(most)) {
      Term whole{.name = token_.name, .line = result.line, .column = result.column, .first = result.first};
      advance();
      ++depth;
      whole.arguments.push_back(std::move(result));
      whole.arguments.push_back(term(own->priority - (own->groups == right ? 0 : 1), depth));
      whole.end = last_end_;
      result = std::move(whole);
    }
    return result;
  }

  const std::string& name_;
  std::string_view text_;
  const Limits& limits_;
  std::size_t at_ = 0, last_end_ = 0, counted_ = 0, line_ = 1, line_start_ = 0, anonymous_ = 0;
  Term token_;
  Role role_ = Role::word;
};

}  // namespace

std::vector<Term> parse_clauses(const Source& source, const Limits& limits) {
  return Parser(source, limits).clauses();
}

}  // namespace ndprop::problog
