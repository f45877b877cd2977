#include "bench/gen/stats.hpp"

namespace headway::gen {
namespace {

struct FaultText {
  std::string_view name;
  std::string_view meaning;
};

constexpr std::array<FaultText, static_cast<std::size_t>(Fault::count_)> fault_texts{{
    {"unresolved", "nobody answered ARP: check the link, --target and --gateway"},
    {"no_response", "the run ended before any response"},
    {"refused", "a SYN was reset: check the port in --target"},
    {"reset", "the server reset a connection during a request"},
    {"timeout", "a connection made no progress for --timeout"},
    {"truncated", "the server closed before the response ended"},
    {"malformed", "not an HTTP/1 response, or bytes beyond its end"},
    {"wrong_status", "not the status in --status"},
    {"wrong_length", "not the length in --length or --verify"},
    {"wrong_content", "not the bytes in --verify"},
    {"bad_checksum", "if the server is on a veth: ethtool -K ITS-END tx off tso off gso off"},
}};

constexpr std::array<FaultText, static_cast<std::size_t>(LinkFault::count_)> link_fault_texts{{
    {"oversized", "a frame was longer than --mtu. On each veth: ethtool -K DEVICE tx off tso off gso off"},
    {"no_buffer", "the path held --buffers frames already"},
    {"tx_refused", "a device would not take a frame when it was due"},
    {"rx_missed", "a device dropped a frame before we looked. Try a shorter --poll-period"},
}};

template <typename AnyFault>
std::uint64_t total_of(const Counters<AnyFault>& faults) {
  std::uint64_t total = 0;
  faults.for_each([&](std::string_view /*name*/, std::uint64_t count) { total += count; });
  return total;
}

}  // namespace

std::string_view name_of(Event event) {
  constexpr std::array<std::string_view, static_cast<std::size_t>(Event::count_)> names{
      "requests", "connections",     "body_bytes",   "rx_packets", "rx_bytes", "tx_packets",
      "tx_bytes", "retransmissions", "out_of_order", "syns",       "syn_acks",
  };
  return names.at(static_cast<std::size_t>(event));
}

std::string_view name_of(Fault fault) {
  return fault_texts.at(static_cast<std::size_t>(fault)).name;
}

std::string_view meaning_of(Fault fault) {
  return fault_texts.at(static_cast<std::size_t>(fault)).meaning;
}

std::uint64_t Stats::fault_count() const {
  return total_of(faults);
}

std::string_view name_of(LinkFault fault) {
  return link_fault_texts.at(static_cast<std::size_t>(fault)).name;
}

std::string_view meaning_of(LinkFault fault) {
  return link_fault_texts.at(static_cast<std::size_t>(fault)).meaning;
}

std::uint64_t LinkStats::fault_count() const {
  return total_of(faults);
}

}  // namespace headway::gen
