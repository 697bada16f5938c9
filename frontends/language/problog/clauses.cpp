#include "frontends/language/problog/clauses.hpp"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <iomanip>

#include "kernels/error.hpp"

namespace ndprop::problog {
namespace {

using Kind = Term::Kind;

bool is_plain_name(const std::string& name) {
  const auto is_letter = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  return !name.empty() && name[0] >= 'a' && name[0] <= 'z' && std::ranges::all_of(name, is_letter);
}

std::string name_for(const std::string& name) {
  if (!is_plain_name(name)) return constant_for('\'' + name + '\'');
  return name == "not" ? constant_for(name) : name;
}

// So that 0.50 and 0.5 are one constant, and 1.0 is not 1.
std::string shortest(double number) {
  const std::string text = concat(std::setprecision(15), number);
  return text.find_first_of(".ei") == std::string::npos ? text + ".0" : text;
}

// To gringo, _x is a constant.
std::string variable_for(const Term& term) { return 'V' + term.name; }

void count_variables(const Term& term, std::map<std::string, int>& counts) {
  if (term.kind == Kind::variable) ++counts[term.name];
  for (const Term& argument : term.arguments) count_variables(argument, counts);
}

bool is_negation(const Term& term) { return term.is("\\+", 1) || term.is("not", 1); }

// A negation binds nothing, so a variable that stands only in negations is each one's own.
void add_bindable(const Term& term, Variables& variables) {
  if (term.kind == Kind::variable) variables.insert(term.name);
  if (is_negation(term)) return;
  for (const Term& argument : term.arguments) add_bindable(argument, variables);
}

class Flattener {
 public:
  FlatProgram finish() && {
    if (!real_place_.empty() && !arithmetic_place_.empty())
      refuse_at(real_place_, "floats in arithmetic are not supported, and this one might reach that at " +
                                 arithmetic_place_);
    return std::move(program_);
  }

  void add(const Source& source, std::size_t file, const Limits& limits) {
    source_ = &source;
    file_ = file;
    for (const Term& clause : parse_clauses(source, limits)) add(clause);
  }

 private:
  std::string place(const Term& term) const {
    return concat(source_->name, ':', term.line, ':', term.column);
  }
  [[noreturn]] void refuse(const Term& term, const std::string& cause) const {
    refuse_at(place(term), cause);
  }
  std::string written(const Term& term) const {
    return source_->text.substr(term.first, term.end - term.first);
  }

  std::string data(const Term& term) {
    if (term.kind == Kind::variable) return variable_for(term);
    if (term.kind == Kind::integer) return term.name;
    if (term.is("-", 1) && term.arguments[0].kind == Kind::integer) return '-' + term.arguments[0].name;
    if (term.kind == Kind::real && real_place_.empty()) real_place_ = place(term);
    if (term.kind == Kind::real) return constant_for(shortest(evaluate(term.name).value_or(HUGE_VAL)));
    return term.kind == Kind::string ? constant_for(term.name) : call_for(term).text();
  }

  Call call_for(const Term& term) {
    if (term.kind == Kind::variable)
      refuse(term, "meta-calls are not supported, and here a variable stands for a goal");
    if (term.kind != Kind::atom) refuse(term, "expected an atom, not " + term.name);
    if (!term.arguments.empty() && !is_plain_name(term.name) && source_->text[term.first] != '\'')
      refuse(term,
             term.name == ":" ? "scopes are not supported" : term.signature() + " is not supported here");
    Call call{term.signature(), name_for(term.name)};
    for (const Term& argument : term.arguments) call.arguments.push_back(data(argument));
    return call;
  }

  // ProbLog's // and mod round down, and gringo's towards 0.
  std::string arithmetic(const Term& term, int repeats = 0) {
    constexpr int kMostRepeats = 6;  // of operations that write an operand several times
    if (term.kind == Kind::variable && arithmetic_place_.empty()) arithmetic_place_ = place(term);
    if (term.kind == Kind::variable || term.kind == Kind::integer) return data(term);
    if (term.kind == Kind::real || term.is("/", 2))
      refuse(term, "floats in arithmetic are not supported; // divides integers");
    const bool is_simple = term.name == "+" || term.name == "-" || term.name == "*" || term.name == "abs";
    if (!is_simple && ++repeats > kMostRepeats) refuse(term, "this arithmetic is nested too deeply");
    std::vector<std::string> operands;
    for (const Term& argument : term.arguments) operands.push_back('(' + arithmetic(argument, repeats) + ')');
    if (term.is("abs", 1)) return '|' + operands[0] + '|';
    if (term.is("-", 1) || term.is("+", 1)) return concat('0', term.name, operands[0]);
    if (operands.size() == 2) {
      const std::string &a = operands[0], &b = operands[1];
      std::string modulo = concat("((", a, '\\', b, '+', b, ")\\", b, ')');
      if (is_simple && term.name != "abs") return a + term.name + b;
      if (term.name == "mod") return modulo;
      if (term.name == "//" || term.name == "div") return concat('(', a, '-', modulo, ")/", b);
      if (term.name == "min" || term.name == "max")
        return concat('(', a, '+', b, term.name == "min" ? '-' : '+', '|', a, '-', b, "|)/2");
      if ((term.name == "**" || term.name == "^") && term.arguments[1].kind == Kind::integer)
        return a + "**" + b;
    }
    refuse(term, "the function " + term.signature() + " is not supported in arithmetic");
  }

  std::string probability(const Term& term) {
    if (term.is("t", 1) && term.arguments[0].kind == Kind::variable &&
        term.arguments[0].name.starts_with("_'"))
      return "t(_)";
    if (term.is("t", 1)) return "t(" + probability(term.arguments[0]) + ')';
    if (term.kind == Kind::variable) return variable_for(term);
    if (term.kind == Kind::integer || term.kind == Kind::real) return term.name;
    if (term.arguments.size() != 2 || term.name.size() != 1 ||
        std::string_view("+-*/").find(term.name) == std::string_view::npos)
      refuse(term, term.signature() + " is not supported as a probability");
    return concat('(', probability(term.arguments[0]), term.name, probability(term.arguments[1]), ')');
  }

  // Nothing if it is no built-in that is supported.
  std::optional<Goal> built_in(const Term& term) {
    static const std::map<std::string, const char*> kComparisons{{"<", "<"},   {">", ">"},   {"=<", "<="},
                                                                 {">=", ">="}, {"=:=", "="}, {"=\\=", "!="}};
    const auto goal = [&](Goal::Kind kind, const std::string& text, const std::string& needs,
                          const std::string& binds) {
      return Goal{kind, place(term), {}, text, term.signature(), variables_in(needs), variables_in(binds)};
    };
    const auto test = [&](const std::string& text) { return goal(Goal::Kind::test, text, text, ""); };
    if (term.is("true", 0)) return test("#true");
    if (term.is("fail", 0) || term.is("false", 0)) return test("#false");
    const std::vector<Term>& terms = term.arguments;
    if (term.is("between", 3)) {
      const std::string range = concat('(', arithmetic(terms[0]), ")..(", arithmetic(terms[1]), ')'),
                        value = data(terms[2]);
      return goal(Goal::Kind::test, value + " = " + range, range, value);
    }
    if (term.kind != Kind::atom || terms.size() != 2) return std::nullopt;
    if (const auto found = kComparisons.find(term.name); found != kComparisons.end())
      return test(
          concat("0+(", arithmetic(terms[0]), ") ", found->second, " 0+(", arithmetic(terms[1]), ')'));
    if (term.name == "is") {
      const std::string value = data(terms[0]), expression = arithmetic(terms[1]);
      return goal(Goal::Kind::test, concat(value, " = 0+(", expression, ')'), expression, value);
    }
    if (term.name != "=" && term.name != "==" && term.name != "\\=" && term.name != "\\==")
      return std::nullopt;
    const std::string left = data(terms[0]), right = data(terms[1]);
    if (term.name == "=") return goal(Goal::Kind::unification, left + " = " + right, left, right);
    return test(left + (term.name == "==" ? " = " : " != ") + right);
  }

  // A predicate that holds where one of the alternatives does, over the variables that it shares with the
  // rest.
  Call helper_for(const Term& term, bool& has_own_variables) {
    std::map<std::string, int> inside;
    count_variables(term, inside);
    Call call{.predicate = concat(kHelper, "goal", helpers_++)};
    call.signature = call.predicate;
    for (const auto& [name, count] : inside) {
      if (count < counts_[name] && bindable_.contains(name)) call.arguments.push_back('V' + name);
      has_own_variables = has_own_variables || (count == counts_[name] && bindable_.contains(name));
    }
    const Variables outer = bindable_;
    add_bindable(term, bindable_);
    for (const Term* rest = &term; rest;) {
      const bool has_more = rest->is(";", 2);
      Clause clause{.file = file_, .line = term.line, .place = place(term), .heads = {call}};
      add_goals(has_more ? rest->arguments[0] : *rest, clause);
      program_.clauses.push_back(std::move(clause));
      rest = has_more ? &rest->arguments[1] : nullptr;
    }
    bindable_ = outer;
    return call;
  }

  void add_goals(const Term& term, Clause& clause) {
    bool has_own_variables = false;
    if (term.is(",", 2)) {
      add_goals(term.arguments[0], clause);
      add_goals(term.arguments[1], clause);
    } else if (is_negation(term)) {
      clause.body.push_back(
          {Goal::Kind::negation, place(term), helper_for(term.arguments[0], has_own_variables)});
    } else if (term.is(";", 2)) {
      clause.body.push_back({Goal::Kind::call, place(term), helper_for(term, has_own_variables)});
      if (has_own_variables && !clause.annotated.empty())
        refuse(term, "in a probabilistic rule, a disjunction with variables of its own is not supported");
    } else if (std::optional<Goal> goal = built_in(term)) {
      clause.body.push_back(std::move(*goal));
    } else {
      refuse_other_built_ins(term);
      clause.body.push_back({Goal::Kind::call, place(term), call_for(term)});
    }
  }

  void refuse_other_built_ins(const Term& term) const {
    constexpr std::string_view kNames =
        " ! call once findall all all_or_none forall subquery clause assert asserta assertz retract "
        "retractall var nonvar "
        "atom atomic number integer float compound ground callable is_list functor arg length sort succ plus "
        "write writenl writeln nl debugprint error consult try_call possible ";
    constexpr std::string_view kAlways = " ! call once findall forall subquery ";
    // A user may define most of these names, and then only an undefined one is an error.
    const std::string word = ' ' + term.name + ' ';
    if (term.kind == Kind::atom &&
        (program_.unknown_fails ? kNames : kAlways).find(word) != std::string_view::npos &&
        (term.name == "!" || !term.arguments.empty()))
      refuse(term, "the built-in " + term.signature() + " is not supported");
  }

  void add_heads(const Term& term, Clause& clause) {
    const bool has_more = term.is(";", 2);
    const Term& own = has_more ? term.arguments[0] : term;
    if (!own.is("::", 2) && (has_more || !clause.heads.empty()))
      refuse(own, "each head of this rule needs a probability");
    const Term& atom = own.is("::", 2) ? own.arguments[1] : own;
    if (is_negation(atom)) refuse(atom, "negated heads are not supported");
    if (built_in(atom)) refuse(atom, "the built-in " + atom.signature() + " cannot be defined");
    const Call& head = clause.heads.emplace_back(call_for(atom));
    if (own.is("::", 2))
      clause.annotated.push_back({probability(own.arguments[0]), head.text(), written(atom)});
    for (const std::string& argument : head.arguments)
      clause.builds_terms =
          clause.builds_terms || (argument.ends_with(')') && !variables_in(argument).empty());
    if (has_more) add_heads(term.arguments[1], clause);
  }

  void add_directive(const Term& term) {
    if (term.is("unknown", 1))
      program_.unknown_fails = term.arguments[0].is("fail", 0);
    else if (!term.is("use_module", 1) || !term.arguments[0].is("library", 1))  // whose calls are refused
      refuse(term, "the directive " + term.signature() + " is not supported");
  }

  void add(const Term& term) {
    if (term.is(":-", 1)) return add_directive(term.arguments[0]);
    counts_.clear();
    count_variables(term, counts_);
    bindable_.clear();
    add_bindable(term, bindable_);
    const bool has_body = term.is(":-", 2) || term.is("<-", 2);
    const Term& head = has_body ? term.arguments[0] : term;
    Clause clause{.file = file_, .line = term.line, .place = place(term)};
    if (head.is("query", 1) || head.is("evidence", 1) || head.is("evidence", 2)) {
      clause.kind = head.name == "query" ? Clause::Kind::query : Clause::Kind::evidence;
      const Term& literal = head.arguments[0];
      clause.is_negated = is_negation(literal);
      const Term& atom = clause.is_negated ? literal.arguments[0] : literal;
      refuse_other_built_ins(atom);
      clause.heads = {call_for(atom)};
      if (head.arguments.size() == 2 && !head.arguments[1].is("true", 0)) {
        if (!head.arguments[1].is("false", 0)) refuse(head.arguments[1], "evidence is true or false");
        clause.is_negated = !clause.is_negated;
      }
    } else {
      add_heads(head, clause);
    }
    if (has_body) add_goals(term.arguments[1], clause);
    program_.clauses.push_back(std::move(clause));
  }

  FlatProgram program_;
  const Source* source_ = nullptr;
  std::size_t file_ = 0, helpers_ = 0;
  std::map<std::string, int> counts_;  // of the clause's variables
  Variables bindable_;                 // by the goals around the one that is being flattened
  std::string real_place_, arithmetic_place_;
};

}  // namespace

std::string Call::text() const {
  std::string all = predicate;
  for (const std::string& argument : arguments) all += (&argument == arguments.data() ? '(' : ',') + argument;
  return arguments.empty() ? all : all + ')';
}

FlatProgram flatten(const std::vector<Source>& sources, const std::vector<std::size_t>& files,
                    const Limits& limits) {
  Flattener flattener;
  for (const std::size_t file : files) flattener.add(sources[file], file, limits);
  return std::move(flattener).finish();
}

}  // namespace ndprop::problog
