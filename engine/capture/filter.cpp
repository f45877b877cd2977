#include "engine/capture/filter.hpp"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "engine/capture/limits.hpp"

namespace headway::capture {
namespace {

// The interpreter returns 0 for a load beyond the bytes that it was given. The program's own verdicts are changed to
// these, so that a packet is gathered from its buffers only for a filter that looks past the first.
constexpr unsigned refused = 1;
constexpr unsigned accepted = 2;

// On Linux, libpcap asks the kernel about a packet by loading from offsets of -4096 and up. It compares one of those
// with PACKET_OUTGOING for `inbound` and `outbound`.
constexpr std::uint32_t kernel_facts = 0xffff'f000;
constexpr std::uint32_t packet_type = kernel_facts + 4;
constexpr std::uint32_t packet_outgoing = 4;

// NOLINTBEGIN(misc-redundant-expression): several of BPF's fields are 0
// bpf_validate() passes some other codes, on which the interpreter aborts.
bool is_known(unsigned code) {
  const unsigned operation = BPF_OP(code);
  if (code > UINT8_MAX) return false;
  switch (BPF_CLASS(code)) {
    case BPF_LD:
      if (BPF_MODE(code) == BPF_ABS || BPF_MODE(code) == BPF_IND) return BPF_SIZE(code) != (BPF_H | BPF_B);
      return code == (BPF_LD | BPF_IMM) || code == (BPF_LD | BPF_MEM) || code == (BPF_LD | BPF_LEN);
    case BPF_LDX:
      return code == (BPF_LDX | BPF_IMM) || code == (BPF_LDX | BPF_MEM) || code == (BPF_LDX | BPF_LEN) ||
             code == (BPF_LDX | BPF_B | BPF_MSH);
    case BPF_ALU:
      return operation <= BPF_XOR && code != (BPF_ALU | BPF_NEG | BPF_X);
    case BPF_JMP:
      return operation <= BPF_JSET && code != (BPF_JMP | BPF_JA | BPF_X);
    default:
      return code == BPF_ST || code == BPF_STX || code == (BPF_RET | BPF_K) || code == (BPF_MISC | BPF_TAX) ||
             code == (BPF_MISC | BPF_TXA);
  }
}

bpf_insn adapt(std::uint64_t word, drivers::Direction direction) {
  const bpf_insn given{.code = static_cast<std::uint16_t>(word >> 48U),
                       .jt = static_cast<std::uint8_t>(word >> 40U),
                       .jf = static_cast<std::uint8_t>(word >> 32U),
                       .k = static_cast<std::uint32_t>(word)};
  if (!is_known(given.code)) throw std::invalid_argument{"it has an unknown instruction"};
  if (given.code == (BPF_JMP | BPF_JA) && given.k >= most_instructions) {
    throw std::invalid_argument{"it loops, as protochain does, and a worker runs no filter that might not end"};
  }
  if (given.code == (BPF_RET | BPF_K)) return {.code = given.code, .k = given.k == 0 ? refused : accepted};
  if (BPF_CLASS(given.code) != BPF_LD || BPF_MODE(given.code) != BPF_ABS || given.k < kernel_facts) return given;
  if (given.k != packet_type)
    throw std::invalid_argument{"it asks what only the kernel knows; for ifindex, use --port"};
  return {.code = BPF_LD | BPF_IMM, .k = direction == drivers::Direction::out ? packet_outgoing : 0};
}
// NOLINTEND(misc-redundant-expression)

}  // namespace

Program compile(const std::string& expression) {
  const std::unique_ptr<pcap_t, decltype(&pcap_close)> pcap{pcap_open_dead(DLT_EN10MB, longest_frame), pcap_close};
  if (!pcap) throw std::bad_alloc{};
  bpf_program compiled{};
  if (pcap_compile(pcap.get(), &compiled, expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
    throw std::invalid_argument{pcap_geterr(pcap.get())};
  }
  Program program;
  for (const bpf_insn& each : std::span{compiled.bf_insns, compiled.bf_len}) {
    program.push_back((std::uint64_t{each.code} << 48U) | (std::uint64_t{each.jt} << 40U) |
                      (std::uint64_t{each.jf} << 32U) | each.k);
  }
  pcap_freecode(&compiled);
  const Filter would_the_edge_take{program};
  return program;
}

Filter::Filter(const Program& program) {
  if (program.size() > most_instructions) {
    throw std::invalid_argument{
        fmt::format("it takes {} instructions, and the most is {}; shorten it", program.size(), most_instructions)};
  }
  for (const drivers::Direction direction : {drivers::Direction::in, drivers::Direction::out}) {
    std::vector<bpf_insn>& adapted = programs_.at(static_cast<std::size_t>(direction));
    for (const std::uint64_t word : program) adapted.push_back(adapt(word, direction));
    if (bpf_validate(adapted.data(), static_cast<int>(adapted.size())) == 0) {
      throw std::invalid_argument{"it is not a sound program"};
    }
  }
}

Filter::~Filter() = default;

bool Filter::matches(const drivers::Frame& frame, drivers::Direction direction, std::span<std::uint8_t> scratch) const {
  const std::uint32_t size = frame.size();
  const auto run = [&](std::span<const std::uint8_t> bytes) {
    return bpf_filter(programs_[static_cast<std::size_t>(direction)].data(), bytes.data(), size,
                      static_cast<unsigned>(bytes.size()));
  };
  const std::span<const std::uint8_t> head = frame.head(scratch);
  const unsigned verdict = run(head);
  if (verdict != 0 || head.size() == size) return verdict == accepted;
  const std::span<std::uint8_t> whole = scratch.first(std::min<std::size_t>(size, scratch.size()));
  frame.copy_to(whole);
  return run(whole) == accepted;
}

}  // namespace headway::capture
