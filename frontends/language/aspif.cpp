#include "frontends/language/aspif.hpp"

#include <algorithm>
#include <charconv>
#include <numeric>
#include <unordered_map>

namespace ndprop {
namespace {

class AspifReader {
 public:
  AspifReader(std::string_view text, const std::string& name, const Limits& limits)
      : text_(text), limits_(limits) {
    program_.origin = name;
  }

  Program read() {
    skip_empty_lines();
    if (!looks_like_aspif(text_.substr(at_))) refuse("this is not aspif: it must start with 'asp 1 0'");
    at_ += 3;
    version_ = number("a version");
    if (const Weight minor = number("a version"); version_ < 1 || version_ > 2 || minor != 0)
      refuse("aspif ", version_, '.', minor, " is not supported, only 1.0 and 2.0");
    number("a revision");
    skip_blanks();
    if (text_.substr(at_).starts_with("incremental")) at_ += 11;
    end_line();
    while (statement()) end_line();
    end_line();
    if (at_ < text_.size())
      refuse("multi-step input is not supported: the program goes on after its closing 0");
    show_terms();
    return std::move(program_);
  }

 private:
  template <class... Cause>
  [[noreturn]] void refuse(const Cause&... cause) const {
    fail_at(program_.origin, line_, cause...);
  }
  char peek() const { return at_ < text_.size() ? text_[at_] : '\n'; }
  void skip_blanks() {
    while (peek() == ' ' || peek() == '\t') ++at_;
  }
  void skip_empty_lines() {
    skip_blanks();
    while (at_ < text_.size() && peek() == '\n') {
      ++at_;
      ++line_;
      skip_blanks();
    }
  }
  void end_line() {
    skip_blanks();
    if (peek() != '\n') refuse("the line goes on after its statement");
    skip_empty_lines();
  }

  Weight number(const char* what, Weight low = 0, Weight high = INT32_MAX) {
    skip_blanks();
    if (at_ >= text_.size())
      refuse("the file is cut short: expected ", what, "; a program ends with a line '0'");
    Weight value = 0;
    const auto [end, error] = std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (error == std::errc::invalid_argument) refuse("expected ", what);
    at_ = end - text_.data();
    if (error != std::errc{} || value < low || value > high)
      refuse(what, " must be from ", low, " to ", high);
    return value;
  }

  // Numbers may be sparse, so only those no larger than the file index an array.
  Atom intern(Weight number) {
    const auto id = static_cast<std::size_t>(number);
    if (id <= text_.size() && id >= dense_.size()) dense_.resize(std::min(2 * id, text_.size() + 1), kNoAtom);
    Atom& atom = id <= text_.size() ? dense_[id] : sparse_.try_emplace(id, kNoAtom).first->second;
    if (atom != kNoAtom) return atom;
    check_limit(Weight{program_.atoms} + 1, limits_.atoms, "atoms", "--max-atoms", program_.origin, ':',
                line_);
    return atom = program_.add_atom();
  }
  Atom atom() { return intern(number("an atom", 1)); }
  Literal literal() {
    const Weight value = number("a literal", -INT32_MAX);
    if (value == 0) refuse("0 is not a literal");
    return value > 0 ? positive(intern(value)) : negative(intern(-value));
  }
  void atoms() {
    head_.clear();
    for (Weight left = number("a count"); left > 0; --left) head_.push_back(atom());
  }
  void literals(bool weighted = false, Weight lightest = 0) {
    body_.clear();
    weights_.clear();
    for (Weight left = number("a count"); left > 0; --left) {
      body_.push_back(literal());
      if (weighted) weights_.push_back(number("a weight", lightest));
    }
  }

  void rule() {
    check_limit(Weight{program_.rule_count()} + 1, limits_.rules, "rules", "--max-rules", program_.origin,
                ':', line_);
    const bool choice = number("the head's type", 0, 1) == 1;
    atoms();
    const bool weighted = number("the body's type", 0, 1) == 1;
    const Weight bound = weighted ? number("a bound", INT32_MIN) : 0;
    literals(weighted);
    if (bound < 0 && std::accumulate(weights_.begin(), weights_.end(), Weight{0}) >= INT32_MAX)
      refuse("a #sum's weights add up to 2^31 or more, and the grounder's bound for it has overflowed to ",
             bound, "; scale the weights down");
    if (!choice && head_.size() > 1) program_.disjunction_lines[program_.rule_count()] = line_;
    program_.add({head_, body_, choice, weighted, weights_, bound});
  }

  void minimize() {
    auto& terms = program_.minimize[static_cast<int>(number("a priority", INT32_MIN))];
    literals(true, INT32_MIN);
    for (std::size_t i = 0; i < body_.size(); ++i) terms.push_back({body_[i], weights_[i]});
  }

  std::string_view shown_text(bool ends_line) {
    const auto length = static_cast<std::size_t>(number("a length"));
    if (at_ + 1 + length > text_.size()) refuse("the file is cut short within a text of ", length, " bytes");
    const std::string_view shown = text_.substr(at_ + 1, length);
    at_ += 1 + length;
    if (peek() != ' ' && peek() != '\t' && !(ends_line && peek() == '\n'))
      refuse("the text is not ", length,
             " bytes long, as its statement says; was the file edited, or saved in another encoding?");
    line_ += std::ranges::count(shown, '\n');
    return shown;
  }

  void output() {
    const std::string_view shown = shown_text(false);
    literals();
    program_.show(shown, body_);
  }

  // In version 2 it names an atom, names a term, or gives one of a term's conditions.
  void typed_output() {
    const Weight type = number("an output's type", 0, 2);
    if (type == 0) {
      const Literal named = positive(atom());
      return program_.show(shown_text(true), {&named, 1});
    }
    ShownTerm& term = terms_[number("a term", 0, UINT32_MAX)];
    term.line = line_;
    if (type == 1) {
      term.text = shown_text(true);
    } else {
      literals();
      term.conditions.push_back(body_);
    }
  }

  void show_terms() {
    for (const auto& [id, term] : terms_) {
      if (!term.text) fail_at(program_.origin, term.line, "the term ", id, " has a condition but no text");
      if (term.conditions.size() == 1) program_.show(*term.text, term.conditions[0]);
      if (term.conditions.size() < 2) continue;
      const Atom any = program_.add_named_atom(*term.text);
      for (const std::vector<Literal>& condition : term.conditions) program_.add_normal(any, condition);
    }
  }

  void project() {
    atoms();
    std::vector<Atom>& all = program_.projection ? *program_.projection : program_.projection.emplace();
    all.insert(all.end(), head_.begin(), head_.end());
  }

  // False at the end of the step.
  bool statement() {
    switch (number("a statement's type", 0, 10)) {
      case 0:
        return false;
      case 1:
        rule();
        break;
      case 2:
        minimize();
        break;
      case 3:
        project();
        break;
      case 4:
        version_ == 1 ? output() : typed_output();
        break;
      case 5: {
        const Atom external = atom();
        program_.set_external(external, static_cast<External>(number("an external's value", 0, 3)));
        break;
      }
      case 6:
        literals();
        program_.assumptions.insert(program_.assumptions.end(), body_.begin(), body_.end());
        break;
      case 7:
        number("a heuristic's type", 0, 5);
        atom();
        number("a bias", INT32_MIN);
        number("a priority");
        literals();
        break;
      case 8:
        refuse("#edge statements are not supported");
      case 9:
        refuse("theory atoms are not supported");
      default:
        at_ = std::min(text_.find('\n', at_), text_.size());
    }
    return true;
  }

  struct ShownTerm {
    std::optional<std::string_view> text;
    std::vector<std::vector<Literal>> conditions;
    std::size_t line = 0;
  };

  std::string_view text_;
  Weight version_ = 1;
  std::map<Weight, ShownTerm> terms_;
  const Limits& limits_;
  std::size_t at_ = 0, line_ = 1;
  Program program_;
  std::vector<Atom> dense_, head_;
  std::unordered_map<std::size_t, Atom> sparse_;
  std::vector<Literal> body_;
  std::vector<Weight> weights_;
};

}  // namespace

bool looks_like_aspif(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
  const std::size_t version = text.find_first_not_of(" \t", 3);
  return text.starts_with("asp") && version != std::string_view::npos && version > 3 &&
         text[version] >= '0' && text[version] <= '9';
}

Program parse_aspif(std::string_view text, const std::string& name, const Limits& limits) {
  return AspifReader(text, name, limits).read();
}

}  // namespace ndprop
