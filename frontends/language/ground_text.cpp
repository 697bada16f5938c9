#include "frontends/language/ground_text.hpp"

#include <algorithm>

#include "engine/io/files.hpp"

namespace ndprop {
namespace {

bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
bool is_word(char c) { return is_lower(c) || is_digit(c) || (c >= 'A' && c <= 'Z') || c == '_' || c == '\''; }

// It takes only what gringo would print back unchanged but for spaces, so names agree.
class GroundReader {
 public:
  GroundReader(Program& program, const Limits& limits) : program_(program), limits_(limits), table_(256) {}

  bool read(const Source& source) {
    source_ = &source;
    at_ = source.text.c_str();
    skip();
    while (*at_ != '\0') {
      if (program_.rule_count() >= limits_.rules)
        check_limit(limits_.rules + 1, limits_.rules, "rules", "--max-rules", place());
      if (!rule()) return false;
      skip();
    }
    return offset() == source.text.size();
  }

  std::string place() const {
    return concat(source_->name, ':', std::count(source_->text.c_str(), at_, '\n') + 1);
  }

 private:
  struct Entry {
    std::uint32_t hash = 0;
    Atom atom = kNoAtom;
  };

  std::size_t offset() const { return at_ - source_->text.c_str(); }

  void skip() {
    for (;;) {
      while (*at_ == ' ' || *at_ == '\n' || *at_ == '\t') ++at_;
      const std::size_t end = *at_ == '%' ? comment_end(source_->text, offset()) : std::string::npos;
      if (end == std::string::npos) return;
      at_ = source_->text.c_str() + end;
    }
  }
  bool take(char c) {
    skip();
    if (*at_ != c) return false;
    ++at_;
    return true;
  }
  bool at_not() const { return at_[0] == 'n' && at_[1] == 'o' && at_[2] == 't' && !is_word(at_[3]); }

  // Empty if there is none.
  std::string_view identifier() {
    const char* first = at_;
    if (at_not()) return {};
    while (*at_ == '_') ++at_;
    if (!is_lower(*at_)) return {};
    while (is_word(*at_)) ++at_;
    return {first, at_};
  }

  std::string_view constant() {
    const char* first = at_;
    if (*at_ == '"') {
      const std::size_t end = string_literal_end(source_->text, offset());
      if (end != std::string::npos) at_ = source_->text.c_str() + end;
      return is_utf8({first, at_}) ? std::string_view(first, at_) : std::string_view();
    }
    if (*at_ == '-') ++at_;
    const char* digits = at_;
    while (is_digit(*at_)) ++at_;
    const bool plain = at_ > digits && at_ - digits <= 9 && (*digits != '0' || at_ - first == 1);
    return plain ? std::string_view(first, at_) : std::string_view();
  }

  // Appends arguments to name_, after their opening bracket.
  bool arguments() {
    name_ += '(';
    for (std::int64_t depth = 1; depth <= limits_.nesting;) {
      skip();
      const bool named = *at_ == '_' || is_lower(*at_);
      const std::string_view term = named ? identifier() : constant();
      if (term.empty()) return false;
      name_ += term;
      if (named && take('(')) {
        name_ += '(';
        ++depth;
        continue;
      }
      while (take(')')) {
        name_ += ')';
        if (--depth == 0) return true;
      }
      if (!take(',')) return false;
      name_ += ',';
    }
    return false;
  }

  Atom atom() {
    const std::string_view name = identifier();
    if (name.empty()) return kNoAtom;
    if (!take('(')) return intern(name);
    name_ = name;
    return arguments() ? intern(name_) : kNoAtom;
  }

  Atom intern(std::string_view name) {
    std::uint32_t hash = 2166136261U;
    for (const char c : name) hash = (hash ^ static_cast<unsigned char>(c)) * 16777619U;
    hash ^= hash >> 15;
    std::size_t slot = hash & (table_.size() - 1);
    for (; table_[slot].atom != kNoAtom; slot = (slot + 1) & (table_.size() - 1))
      if (table_[slot].hash == hash && program_.output(table_[slot].atom).text == name)
        return table_[slot].atom;
    if (program_.atoms >= limits_.atoms)
      check_limit(limits_.atoms + 1, limits_.atoms, "atoms", "--max-atoms", place());
    table_[slot] = {hash, program_.add_named_atom(name)};
    if (2 * std::size_t{program_.atoms} > table_.size()) grow();
    return program_.atoms - 1;
  }

  void grow() {
    std::vector<Entry> larger(2 * table_.size());
    for (const Entry entry : table_) {
      if (entry.atom == kNoAtom) continue;
      std::size_t slot = entry.hash & (larger.size() - 1);
      while (larger[slot].atom != kNoAtom) slot = (slot + 1) & (larger.size() - 1);
      larger[slot] = entry;
    }
    table_ = std::move(larger);
  }

  bool rule() {
    const bool constraint = *at_ == ':';
    const Atom head = constraint ? 0 : atom();
    if (head == kNoAtom) return false;
    body_.clear();
    if (take(':')) {
      if (*at_ != '-') return false;
      ++at_;
      do {
        skip();
        const bool negated = at_not();
        if (negated) at_ += 3;
        skip();
        const Atom own = atom();
        if (own == kNoAtom) return false;
        body_.push_back(negated ? negative(own) : positive(own));
      } while (take(','));
    }
    if (!take('.')) return false;
    program_.add({{&head, constraint ? 0U : 1U}, body_});
    return true;
  }

  Program& program_;
  const Limits& limits_;
  const Source* source_ = nullptr;
  const char* at_ = nullptr;
  std::vector<Entry> table_;
  std::string name_;
  std::vector<Literal> body_;
};

}  // namespace

std::optional<Program> parse_ground_text(const std::vector<Source>& sources, const Limits& limits,
                                         std::string& place) {
  Program program;
  program.origin = sources[0].name;
  GroundReader reader(program, limits);
  for (const Source& source : sources) {
    if (reader.read(source)) continue;
    place = reader.place();
    return std::nullopt;
  }
  return program;
}

}  // namespace ndprop
