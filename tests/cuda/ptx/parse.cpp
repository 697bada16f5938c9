// Decodes the PTX that nvcc writes for our kernels. An opcode or a modifier that it does not know is a fault.
#include <cxxabi.h>

#include <algorithm>
#include <memory>
#include <set>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {
namespace {

using Words = std::vector<std::string_view>;
constexpr std::size_t kNowhere = std::string_view::npos;

Words split(std::string_view text, std::string_view separators) {
  Words words;
  for (std::size_t at = text.find_first_not_of(separators); at != kNowhere;
       at = text.find_first_not_of(separators, at)) {
    words.push_back(text.substr(at, text.find_first_of(separators, at) - at));
    at += words.back().size();
  }
  return words;
}

std::int64_t number_in(std::string_view text) { return std::stoll(std::string(text), nullptr, 0); }
std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

Type type_named(std::string_view word) {
  if (word == "pred") return {'b', 1};
  const bool is_type = word.size() > 1 && std::string_view("subf").find(word[0]) != kNowhere &&
                       word.find_first_not_of("0123456789", 1) == kNowhere;
  return is_type ? Type{word[0], static_cast<int>(number_in(word.substr(1)))} : Type{};
}

// Such as propagate_block<true, false>; for the two kernels of all itemwise operations, the operation.
std::string short_name(const std::string& symbol) {
  const std::unique_ptr<char, void (*)(void*)> full(
      abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr), std::free);
  std::string name = full ? full.get() : symbol;
  if (name.find("cub::") != kNowhere) return "CUB";
  for (const std::string_view noise : {"ndprop::", "cuda::", "step::", "(anonymous namespace)::", "void "})
    while (name.find(noise) != kNowhere) name.erase(name.find(noise), noise.size());
  name = name.substr(0, name.find('('));
  return name.find("wise_kernel<") == kNowhere ? name : std::string(split(name, "<>")[1]);
}

// An opcode is named by its first word and, for some, one of its modifiers.
Opcode opcode_named(const Words& parts) {
  using enum Opcode;
  static const std::map<std::string, Opcode> known{{"mov", move},
                                                   {"cvta", move},
                                                   {"cvt", convert},
                                                   {"add", add},
                                                   {"sub", subtract},
                                                   {"mul", multiply},
                                                   {"mul.wide", multiply_wide},
                                                   {"mul.hi", multiply_high},
                                                   {"mad.lo", multiply_add},
                                                   {"mad.wide", multiply_add_wide},
                                                   {"fma", multiply_add},
                                                   {"div", divide},
                                                   {"rem", remainder},
                                                   {"rcp", reciprocal},
                                                   {"sqrt", square_root},
                                                   {"ex2", power_of_two},
                                                   {"abs", absolute},
                                                   {"neg", negate},
                                                   {"not", invert},
                                                   {"and", bit_and},
                                                   {"or", bit_or},
                                                   {"xor", bit_xor},
                                                   {"shl", shift_left},
                                                   {"shr", shift_right},
                                                   {"shf.l", funnel_left},
                                                   {"bfe", extract_bits},
                                                   {"bfi", insert_bits},
                                                   {"clz", leading_zeros},
                                                   {"prmt", permute},
                                                   {"dp2a.lo", dot_pairs},
                                                   {"min", minimum},
                                                   {"max", maximum},
                                                   {"selp", select},
                                                   {"setp", compare},
                                                   {"ld", load},
                                                   {"st", store},
                                                   {"bra", branch},
                                                   {"ret", exit},
                                                   {"bar", barrier},
                                                   {"bar.or", barrier_any},
                                                   {"bar.warp", warp_barrier},
                                                   {"vote.any", vote_any},
                                                   {"shfl.bfly", shuffle_xor},
                                                   {"shfl.down", shuffle_down}};
  static const std::set<std::string_view> harmless{"lo",  "rn", "approx", "ftz", "nc",   "uni",     "sync",
                                                   "red", "to", "v2",     "v4",  "wrap", "volatile"};
  const std::string first(parts[0]);
  auto found = known.find(first);
  for (std::size_t i = 1; i < parts.size(); ++i) {
    if (const auto special = known.find(first + '.' + std::string(parts[i])); special != known.end())
      found = special;
    else if (!harmless.contains(parts[i]))
      throw Fault("the modifier ." + std::string(parts[i]) + " is unknown");
  }
  if (found == known.end()) throw Fault("the opcode is unknown");
  return found->second;
}

// Takes in a modifier that is a field of the instruction, and returns whether it was one.
bool take_modifier(Instruction& instruction, std::string_view opcode, std::string_view word) {
  static const std::map<std::string_view, Space> spaces{
      {"param", Space::parameter}, {"shared", Space::shared}, {"global", Space::global}};
  static const std::map<std::string_view, Rounding> roundings{{"rm", Rounding::down},
                                                              {"rmi", Rounding::down},
                                                              {"rpi", Rounding::up},
                                                              {"rzi", Rounding::toward_zero},
                                                              {"rni", Rounding::nearest}};
  static const std::map<std::string_view, int> comparisons{{"lt", kLess},
                                                           {"eq", kEqual},
                                                           {"gt", kGreater},
                                                           {"le", kLess | kEqual},
                                                           {"ge", kGreater | kEqual},
                                                           {"ne", kLess | kGreater},
                                                           {"nan", 0},
                                                           {"num", kLess | kEqual | kGreater}};
  const std::string_view ordered = word.ends_with('u') ? word.substr(0, 2) : word;
  if (const Type type = type_named(word); type.kind != 0)
    (instruction.type.kind != 0 ? instruction.source_type : instruction.type) = type;
  else if (spaces.contains(word))
    instruction.space = spaces.at(word);
  else if (roundings.contains(word))
    instruction.rounding = roundings.at(word);
  else if (word == "sat" && opcode == "cvt")
    instruction.saturates = true;
  else if (opcode == "setp" && comparisons.contains(ordered))
    instruction.outcomes = comparisons.at(ordered) | (ordered != word || word == "nan" ? kUnordered : 0);
  else
    return false;
  return true;
}

class Parser {
 public:
  Kernel parse(std::string_view text, const std::string& symbol) {
    const std::size_t entry = text.find(".entry " + symbol + '(');
    if (entry == kNowhere) throw Fault("the PTX has no kernel " + symbol);
    kernel_.name = short_name(symbol);
    for (const std::string_view name : kSpecialRegisters) registers_[std::string(name)] = kernel_.registers++;
    const std::size_t body = text.find('{', entry);
    for (const std::string_view line : split(text.substr(entry, body - entry), "\n"))
      declare_in_header(split(line, " \t,"));
    read_body(text.substr(body));
    // Dynamic shared memory follows the static kind.
    kernel_.static_shared_bytes = round_up(kernel_.static_shared_bytes, 16);
    for (const std::string_view line : split(text.substr(0, entry), "\n"))
      if (line.starts_with(".extern .shared"))
        addresses_[split(line, " [];").back()] = kernel_.static_shared_bytes;
    for (const auto& [index, name] : symbol_registers_) {
      if (!addresses_.contains(name)) throw Fault("the symbol " + std::string(name) + " is unknown");
      kernel_.constants[index] = addresses_[name];
    }
    for (const auto& [index, label] : jumps_) kernel_.code[index].target = labels_.at(label);
    find_rejoins(kernel_.code);
    return std::move(kernel_);
  }

 private:
  // Gives a variable, declared as [.align N] .TYPE NAME[[COUNT]], its place after `used` bytes.
  Kernel::Parameter place(const Words& words, std::size_t& used) {
    const Words name = split(words.back(), "[]");
    const auto type = std::ranges::find_if(
        words, [](std::string_view word) { return type_named(word.substr(1)).kind != 0; });
    const std::size_t each = type_named(type->substr(1)).bits / 8,
                      bytes = each * (name.size() > 1 ? number_in(name[1]) : 1);
    const std::size_t offset = addresses_[name[0]] =
        round_up(used, words[1] == ".align" ? number_in(words[2]) : each);
    used = offset + bytes;
    return {offset, bytes};
  }

  void declare_in_header(const Words& words) {
    if (!words.empty() && words[0] == ".param")
      kernel_.parameters.push_back(place(words, kernel_.parameter_bytes));
    if (!words.empty() && words[0] == ".maxntid")
      kernel_.most_threads = static_cast<int>(number_in(words[1]));
  }

  void read_body(std::string_view text) {
    std::size_t at = 0;
    do {
      at = text.find_first_not_of(" \t\n", at);
      if (text.substr(at).starts_with("//")) {
        at = text.find('\n', at);
      } else if (text[at] == '{') {
        scopes_.emplace_back();
        ++at;
      } else if (text[at] == '}') {
        scopes_.pop_back();
        ++at;
      } else {
        const std::string_view statement =
            text.substr(at, text.find_first_of(text[at] == '$' ? ":" : ";", at) - at);
        at += statement.size() + 1;
        read_statement(statement);
      }
    } while (!scopes_.empty());
  }

  void read_statement(std::string_view statement) try {
    const Words words = split(statement, " \t\n,");
    if (statement[0] == '$') {
      labels_[statement] = static_cast<int>(kernel_.code.size());
    } else if (words[0] == ".shared") {
      place(words, kernel_.static_shared_bytes);
    } else if (words[0] == ".reg") {
      // Inline assembly has registers of its own, whose names may hide others.
      for (std::size_t i = 2; i < words.size() && scopes_.size() > 1; ++i)
        scopes_.back()[words[i]] = kernel_.registers++;
    } else if (words[0] != ".pragma") {
      kernel_.code.push_back(decode(words));
      kernel_.code.back().text = statement;
    }
  } catch (const Fault& fault) {
    throw Fault(kernel_.name + ", '" + std::string(statement) + "': " + fault.what());
  }

  Instruction decode(Words words) {
    Instruction instruction;
    if (words[0][0] == '@') {
      instruction.guard_is_negated = words[0][1] == '!';
      instruction.guard = register_for(words[0].substr(instruction.guard_is_negated ? 2 : 1));
      words.erase(words.begin());
    }
    const Words parts = split(words[0], ".");
    Words name{parts[0]};
    for (std::size_t i = 1; i < parts.size(); ++i)
      if (!take_modifier(instruction, parts[0], parts[i])) name.push_back(parts[i]);
    instruction.opcode = opcode_named(name);
    if (instruction.type.kind == 'f' && instruction.type.bits != 32 && instruction.opcode != Opcode::load)
      throw Fault("only 32-bit floats are known");
    if (instruction.opcode == Opcode::branch)
      jumps_[kernel_.code.size()] = words[1];
    else
      for (std::size_t i = 1; i < words.size(); ++i) take_operand(instruction, words[i]);
    if (parts[0] == "mov" && instruction.operand_count > 2)
      instruction.opcode = words[1][0] == '{' ? Opcode::unpack : Opcode::pack;
    if (parts[0] == "cvta" && instruction.space == Space::shared) {  // into the window, or out of it
      instruction.opcode = Opcode::bit_xor;
      instruction.operands[instruction.operand_count++] = register_for(std::to_string(kSharedWindow));
    }
    return instruction;
  }

  void take_operand(Instruction& instruction, std::string_view word) {
    const Words pieces = split(word, "[]+{}|");
    if (word[0] == '[') {
      instruction.address = register_for(pieces[0]);
      if (pieces.size() > 1) instruction.offset = number_in(pieces[1]);
    } else if (!pieces.empty()) {
      instruction.operands.at(instruction.operand_count++) = register_for(pieces[0]);
      if (pieces.size() > 1) instruction.second_result = register_for(pieces[1]);
    }
  }

  int register_for(std::string_view name) {
    for (auto scope = scopes_.rbegin(); scope != scopes_.rend(); ++scope)
      if (scope->contains(name)) return scope->at(name);
    const auto [entry, added] = registers_.try_emplace(std::string(name), kernel_.registers);
    if (!added) return entry->second;
    const int index = kernel_.registers++;
    if (name.starts_with("0f"))
      kernel_.constants[index] = std::stoull(std::string(name.substr(2)), nullptr, 16);
    else if (name[0] == '-' || std::isdigit(name[0]) != 0)
      kernel_.constants[index] = std::stoull(std::string(name), nullptr, 0);
    else if (name[0] != '%' || std::isdigit(name.back()) == 0)
      symbol_registers_[index] = name;
    return index;
  }

  Kernel kernel_;
  std::map<std::string, int> registers_;
  std::vector<std::map<std::string_view, int>> scopes_;
  std::map<std::string_view, std::size_t> addresses_;  // of parameters and shared variables
  std::map<int, std::string_view> symbol_registers_;
  std::map<std::string_view, int> labels_;
  std::map<std::size_t, std::string_view> jumps_;
};

}  // namespace

Kernel parse_kernel(std::string_view text, const std::string& symbol) { return Parser().parse(text, symbol); }

}  // namespace ptx
