// The instructions that touch only registers, as NVIDIA's "Parallel Thread Execution ISA" defines them.
#include <algorithm>
#include <cmath>
#include <limits>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "tests/cuda/ptx/registers.hpp"

namespace ptx {
namespace {

// body(T{}) for the C++ type of a PTX one. A predicate is the lowest bit of a word.
template <class Body>
void with_type(Type type, const Body& body) {
  const bool is_signed = type.kind == 's';
  if (type.kind == 'f') return body(float{});
  if (type.bits == 64) return is_signed ? body(std::int64_t{}) : body(std::uint64_t{});
  if (type.bits == 16) return is_signed ? body(std::int16_t{}) : body(std::uint16_t{});
  if (type.bits == 8) return is_signed ? body(std::int8_t{}) : body(std::uint8_t{});
  return is_signed ? body(std::int32_t{}) : body(std::uint32_t{});
}

// An instruction's operands, read as T.
template <class T>
struct Operands {
  const Instruction& instruction;
  Register* registers;
  Mask lanes;

  Register& at(int index) const { return registers[std::max(instruction.operands[index], 0)]; }
  // The destination gets formula(a, b, c, lane) in each lane.
  template <class Result = T, class Formula>
  void assign(const Formula& formula) const {
    Register& result = at(0);
    const Register &a = at(1), &b = at(2), &c = at(3);
    for_lanes(lanes, [&](int lane) {
      result.set(lane, static_cast<Result>(formula(a.get<T>(lane), b.get<T>(lane), c.get<T>(lane), lane)));
    });
  }
};

float rounded_down(double exact) {
  const auto nearest = static_cast<float>(exact);
  return nearest > exact ? std::nextafter(nearest, -INFINITY) : nearest;
}

void compute_typed(const Operands<float>& in) {
  switch (in.instruction.opcode) {
    case Opcode::add:
      return in.assign([](float a, float b, float, int) { return a + b; });
    case Opcode::subtract:
      return in.assign([](float a, float b, float, int) { return a - b; });
    case Opcode::multiply:
      return in.assign([](float a, float b, float, int) { return a * b; });
    case Opcode::multiply_add:  // a double holds the product exactly
      if (in.instruction.rounding == Rounding::down)
        return in.assign([](double a, double b, double c, int) { return rounded_down(a * b + c); });
      return in.assign([](double a, double b, double c, int) { return a * b + c; });
    case Opcode::divide:
      return in.assign([](float a, float b, float, int) { return a / b; });
    case Opcode::reciprocal:
      return in.assign([](float a, float, float, int) { return 1 / a; });
    case Opcode::square_root:
      return in.assign([](float a, float, float, int) { return std::sqrt(a); });
    case Opcode::power_of_two:
      return in.assign([](float a, float, float, int) { return std::exp2(a); });
    case Opcode::absolute:
      return in.assign([](float a, float, float, int) { return std::abs(a); });
    case Opcode::negate:
      return in.assign([](float a, float, float, int) { return -a; });
    case Opcode::minimum:
      return in.assign([](float a, float b, float, int) { return std::fmin(a, b); });
    case Opcode::maximum:
      return in.assign([](float a, float b, float, int) { return std::fmax(a, b); });
    default:
      throw Fault("this opcode is unknown for floats");
  }
}

// Each of four selectors takes a byte of b:a, or with its top bit that byte's sign.
std::uint32_t permuted(std::uint64_t bytes, std::uint32_t selectors) {
  std::uint32_t result = 0;
  for (int i = 0; i < 4; ++i) {
    const std::uint32_t selector = selectors >> 4 * i, byte = bytes >> 8 * (selector & 7) & 0xff;
    result |= ((selector & 8) != 0 ? (byte >> 7) * 0xff : byte) << 8 * i;
  }
  return result;
}

template <class T>
T divisor(T value) {
  if (value == 0) throw Fault("it divides by 0");
  return value;
}

template <class T>
void compute_typed(const Operands<T>& in) {
  // Sums and products wrap round, so they are done without a sign.
  using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;
  using Long = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
  using Huge = std::conditional_t<std::is_signed_v<T>, __int128_t, __uint128_t>;
  constexpr std::uint32_t kBits = 8 * sizeof(T);
  const Register &second = in.at(2), &third = in.at(3), &fourth = in.at(4);
  const auto ones = [](std::uint32_t count) {
    return count >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << count) - 1;
  };
  const auto joined = [](std::uint32_t low, std::uint32_t high) { return std::uint64_t{high} << 32 | low; };
  switch (in.instruction.opcode) {
    case Opcode::add:
      return in.assign([](Bits a, Bits b, Bits, int) { return a + b; });
    case Opcode::subtract:
      return in.assign([](Bits a, Bits b, Bits, int) { return a - b; });
    case Opcode::multiply:
      return in.assign([](Bits a, Bits b, Bits, int) { return a * b; });
    case Opcode::multiply_add:
      return in.assign([](Bits a, Bits b, Bits c, int) { return a * b + c; });
    case Opcode::multiply_wide:
      return in.template assign<Long>([](Long a, Long b, Long, int) { return a * b; });
    case Opcode::multiply_add_wide:
      return in.template assign<Long>(
          [&](Long a, Long b, Long, int lane) { return a * b + third.get<std::uint64_t>(lane); });
    case Opcode::multiply_high:
      return in.assign([](Huge a, Huge b, Huge, int) { return a * b >> kBits; });
    case Opcode::divide:
      return in.assign([](Long a, Long b, Long, int) { return a / divisor(b); });
    case Opcode::remainder:
      return in.assign([](Long a, Long b, Long, int) { return a % divisor(b); });
    case Opcode::absolute:
      return in.assign([](std::int64_t a, T, T, int) { return std::abs(a); });
    case Opcode::negate:
      return in.assign([](Bits a, T, T, int) { return 0 - a; });
    case Opcode::invert:
      return in.assign([](Bits a, T, T, int) { return ~a; });
    case Opcode::bit_and:
      return in.assign([](Bits a, Bits b, T, int) { return a & b; });
    case Opcode::bit_or:
      return in.assign([](Bits a, Bits b, T, int) { return a | b; });
    case Opcode::bit_xor:
      return in.assign([](Bits a, Bits b, T, int) { return a ^ b; });
    case Opcode::minimum:
      return in.assign([](T a, T b, T, int) { return std::min(a, b); });
    case Opcode::maximum:
      return in.assign([](T a, T b, T, int) { return std::max(a, b); });
    case Opcode::shift_left:
      return in.assign(
          [&](Bits a, T, T, int lane) { return second.low[lane] < kBits ? a << second.low[lane] : 0; });
    case Opcode::shift_right:
      return in.assign([&](Huge a, T, T, int lane) { return a >> std::min(second.low[lane], kBits); });
    case Opcode::funnel_left:
      return in.assign([&](Bits a, Bits b, Bits c, int) { return joined(a, b) << (c & 31) >> 32; });
    case Opcode::leading_zeros:
      return in.assign(
          [](T a, T, T, int) { return std::countl_zero(static_cast<std::make_unsigned_t<T>>(a)); });
    case Opcode::permute:
      return in.assign([&](Bits a, Bits b, Bits c, int) { return permuted(joined(a, b), c); });
    case Opcode::dot_pairs:  // two halves of a, with the two low bytes of b
      if (std::is_signed_v<T> || in.instruction.source_type.kind == 's')
        throw Fault("this opcode is unknown with a sign");
      return in.assign([](Bits a, Bits b, Bits c, int) {
        return c + (a & 0xffff) * (b & 0xff) + (a >> 16) * (b >> 8 & 0xff);
      });
    case Opcode::extract_bits:
      return in.assign([&](Long a, T, T, int lane) {
        const std::uint32_t first = second.low[lane], count = third.low[lane];
        return static_cast<Long>(static_cast<std::uint64_t>(a) << (64 - first - count)) >> (64 - count);
      });
    case Opcode::insert_bits:
      return in.assign([&](Bits a, Bits b, T, int lane) {
        const std::uint64_t field = ones(fourth.low[lane]) << third.low[lane];
        return (a << third.low[lane] & field) | (b & ~field);
      });
    default:
      throw Fault("this opcode is unknown for integers");
  }
}

template <class To>
To converted(float value, const Instruction& instruction) {
  if (instruction.saturates) return static_cast<To>(std::fmin(std::fmax(value, 0.0F), 1.0F));
  const Rounding way = instruction.rounding;
  const double whole = way == Rounding::down      ? std::floor(value)
                       : way == Rounding::up      ? std::ceil(value)
                       : way == Rounding::nearest ? std::nearbyint(value)
                                                  : std::trunc(value);
  if constexpr (std::is_integral_v<To>) {
    if (std::isnan(whole)) return 0;
    if (whole >= static_cast<double>(std::numeric_limits<To>::max())) return std::numeric_limits<To>::max();
    if (whole <= static_cast<double>(std::numeric_limits<To>::min())) return std::numeric_limits<To>::min();
  }
  return static_cast<To>(whole);
}

template <class To, class From>
void convert(const Operands<From>& in) {
  // A narrow result fills its register.
  using Stored = std::conditional_t<std::is_integral_v<To>, std::int64_t, To>;
  in.template assign<Stored>([&](From value, From, From, int) {
    if constexpr (std::is_same_v<From, float>)
      return converted<To>(value, in.instruction);
    else
      return static_cast<To>(value);
  });
}

#ifdef __x86_64__
// Half of all the instructions that are run, and so worth the processor's own.
__attribute__((target("fma"))) void fused_multiply_add(const Instruction& instruction, Register* registers) {
  const auto floats = [&](int operand, int lane) {
    return reinterpret_cast<float*>(&registers[instruction.operands[operand]].low[lane]);
  };
  for (int lane = 0; lane < kLanes; lane += 8)
    _mm256_storeu_ps(floats(0, lane),
                     _mm256_fmadd_ps(_mm256_loadu_ps(floats(1, lane)), _mm256_loadu_ps(floats(2, lane)),
                                     _mm256_loadu_ps(floats(3, lane))));
}
#endif

// Between a register and its equal pieces, the lowest first.
void repack(const Instruction& instruction, Register* registers, Mask lanes) {
  const int pieces = instruction.operand_count - 1, bits = instruction.type.bits / pieces;
  const bool packs = instruction.opcode == Opcode::pack;
  Register& whole = registers[instruction.operands[packs ? 0 : pieces]];
  for_lanes(lanes, [&](int lane) {
    std::uint64_t value = packs ? 0 : whole.get<std::uint64_t>(lane);
    for (int i = 0; i < pieces; ++i) {
      Register& piece = registers[instruction.operands[packs ? i + 1 : i]];
      if (packs)
        value |= (piece.low[lane] & ((std::uint64_t{1} << bits) - 1)) << i * bits;
      else
        piece.set(lane, value >> i * bits);
    }
    whole.set(lane, value);
  });
}

}  // namespace

void compute(const Instruction& instruction, Register* registers, Mask lanes) {
#ifdef __x86_64__
  static const bool has_fma = __builtin_cpu_supports("fma");
  if (has_fma && lanes == kAllLanes && instruction.opcode == Opcode::multiply_add &&
      instruction.type.kind == 'f' && instruction.rounding == Rounding::nearest)
    return fused_multiply_add(instruction, registers);
#endif
  if (instruction.opcode == Opcode::pack || instruction.opcode == Opcode::unpack)
    return repack(instruction, registers, lanes);
  with_type(instruction.type, [&]<class T>(T /*tag*/) {
    const Operands<T> in{instruction, registers, lanes};
    switch (instruction.opcode) {
      case Opcode::move:
        return in.assign([](T a, T, T, int) { return a; });
      case Opcode::select:
        return in.assign([&condition = in.at(3)](T a, T b, T, int lane) {
          return (condition.low[lane] & 1) != 0 ? a : b;
        });
      case Opcode::compare:
        return in.template assign<std::uint32_t>([outcomes = instruction.outcomes](T a, T b, T, int) {
          return (outcomes & (a < b ? kLess : a == b ? kEqual : a > b ? kGreater : kUnordered)) != 0;
        });
      case Opcode::convert:
        return with_type(instruction.source_type, [&]<class From>(From /*tag*/) {
          convert<T>(Operands<From>{instruction, registers, lanes});
        });
      default:
        return compute_typed(in);
    }
  });
}

}  // namespace ptx
