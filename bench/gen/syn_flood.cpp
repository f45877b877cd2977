#include "bench/gen/syn_flood.hpp"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <utility>

#include "engine/wire/write.hpp"

namespace headway::gen {
namespace {

using namespace std::chrono_literals;

// Where the fields lie in a frame whose IP header has no options.
namespace field {
constexpr std::size_t ip = wire::ethernet_header_size;
constexpr std::size_t ip_length = ip + 2;
constexpr std::size_t protocol = ip + 9;
constexpr std::size_t ip_checksum = ip + 10;
constexpr std::size_t source = ip + 12;
constexpr std::size_t destination = ip + 16;
constexpr std::size_t tcp = ip + wire::ipv4_header_size;
constexpr std::size_t destination_port = tcp + 2;
constexpr std::size_t seq = tcp + 4;
constexpr std::size_t ack = tcp + 8;
constexpr std::size_t data_offset = tcp + 12;
constexpr std::size_t flags = tcp + 13;
constexpr std::size_t window = tcp + 14;
constexpr std::size_t tcp_checksum = tcp + 16;
constexpr std::size_t options = tcp + wire::min_tcp_header_size;
}  // namespace field

// In Linux's order: MSS (to be filled in), SACK, timestamps and a window scale of 7.
constexpr std::array<std::uint8_t, 20> linux_options{2, 4, 0, 0, 4, 2, 8, 10, 0, 1, 0, 0, 0, 0, 0, 0, 1, 3, 3, 7};

// No more than the poller receives in a turn, so that it keeps up with the answers.
constexpr std::uint64_t most_syns_in_a_turn = 32;
// How much of a pause is made up for under --rate.
constexpr std::chrono::duration<double> longest_pause = 20ms;
// How long the last answers may take.
constexpr Duration listening_time = 500ms;

// Both are as they lie in the frame.
std::uint32_t isn_of(std::uint32_t address, std::uint16_t port) {
  return static_cast<std::uint32_t>((std::uint64_t{address} << 16U | port) * 0x9e37'79b9'7f4a'7c15 >> 32U);
}

wire::Sum pseudo_header_of(const std::uint8_t* frame, std::size_t tcp_size) {
  return wire::Sum{wire::load<std::uint64_t>(frame + field::source)} +
         wire::Sum{wire::swap16(static_cast<std::uint16_t>(tcp_size + frame[field::protocol]))};
}

Addressing own_addressing(const FloodSettings& settings) {
  Addressing own = settings.addressing;
  own.sources = {.first = settings.address};
  return own;
}

}  // namespace

SynFlood::SynFlood(const FloodSettings& settings, const wire::MacAddress& mac, FrameSink& sink, Stats& stats)
    : settings_(settings), sink_(&sink), stats_(&stats), station_(own_addressing(settings), mac, sink) {}

bool SynFlood::is_answer(ByteView frame) const {
  constexpr std::uint32_t plain_ipv4 = 0x0800'45;  // the EtherType, the version and the header's length
  const Addressing& addressing = settings_.addressing;
  return frame.size() >= field::options && wire::load_be32(&frame[field::ip - 2]) >> 8U == plain_ipv4 &&
         wire::Protocol{frame[field::protocol]} == wire::Protocol::tcp &&
         wire::load_be32(&frame[field::source]) == addressing.target.address &&
         addressing.sources.contains(wire::load_be32(&frame[field::destination]));
}

void SynFlood::receive(ByteView frame, wire::Verified verified) {
  if (!is_answer(frame)) {
    wire::Packet packet;
    if (wire::parse_frame(frame, verified, packet).dropped()) return;
    if (packet.ether_type == wire::EtherType::arp) station_.receive_arp(packet.payload);
    return;
  }
  const std::size_t end = field::ip + wire::load_be16(&frame[field::ip_length]);
  const std::uint32_t isn = isn_of(wire::load<std::uint32_t>(&frame[field::destination]),
                                   wire::load<std::uint16_t>(&frame[field::destination_port]));
  if (end < field::options || end > frame.size() || wire::load_be32(&frame[field::ack]) != isn + 1 ||
      wire::load_be16(&frame[field::tcp]) != settings_.addressing.target.port) {
    return;
  }
  heard_back_ = true;
  const ByteView segment = frame.subspan(field::tcp, end - field::tcp);
  const wire::TcpFlags flags{frame[field::flags]};
  if (!wire::scalar_sum(frame.subspan(field::ip, wire::ipv4_header_size)).valid() ||
      (!verified.transport && !(pseudo_header_of(frame.data(), segment.size()) + wire::sum(segment)).valid())) {
    stats_->faults.add(Fault::bad_checksum);
  } else if (flags == (wire::TcpFlags::syn | wire::TcpFlags::ack)) {
    stats_->events.add(Event::syn_acks);
  } else if (flags == (wire::TcpFlags::rst | wire::TcpFlags::ack)) {
    stats_->faults.add(Fault::refused);
  }
}

void SynFlood::end_turn() {
  if (phase_ == Phase::resolving) resolve();
  if (phase_ == Phase::warming_up && now_ >= phase_ends_at_) {
    if (settings_.warmup != Duration{}) stats_->events = {};
    enter(Phase::measuring, settings_.duration);
    if (settings_.duration == Duration{}) phase_ends_at_ = never;
    if (settings_.count != 0) left_ = settings_.count;
  }
  if (measuring() && (now_ >= phase_ends_at_ || left_ == 0)) stop();

  if (phase_ == Phase::warming_up || measuring()) {
    std::uint64_t sent = 0;
    for (const std::uint64_t wanted = due(); sent < wanted && sink_->ready() && send_syn();) ++sent;
    stats_->events.add(Event::syns, sent);
    left_ -= sent;
    credit_ -= static_cast<double>(sent);
  } else if (phase_ == Phase::listening &&
             (now_ >= phase_ends_at_ || stats_->events[Event::syn_acks] >= stats_->events[Event::syns])) {
    if (!heard_back_ && station_.resolved()) stats_->faults.add(Fault::no_response);
    phase_ = Phase::finished;
  }
}

void SynFlood::stop() {
  if (stopped()) return;
  if (!station_.resolved()) stats_->faults.add(Fault::unresolved);
  enter(Phase::listening, listening_time);
}

void SynFlood::enter(Phase phase, Duration length) {
  phase_ = phase;
  phase_ends_at_ = now_ + length;
}

void SynFlood::resolve() {
  phase_ends_at_ = std::min(phase_ends_at_, now_ + settings_.timeout);
  if (station_.resolved()) {
    prepare_frame();
    random_ = static_cast<std::uint64_t>(now_.time_since_epoch().count());
    credited_at_ = now_;
    enter(Phase::warming_up, settings_.warmup);
  } else if (now_ >= phase_ends_at_) {
    stop();
  } else if (now_ >= next_request_at_) {
    station_.ask_for_next_hop();
    next_request_at_ = now_ + 50ms;
  }
}

void SynFlood::prepare_frame() {
  frame_size_ = field::options + (settings_.linux_options ? linux_options.size() : 0);
  const std::size_t tcp_size = frame_size_ - field::tcp;
  std::ranges::copy(station_.headers(), frame_.begin());
  std::ranges::copy(linux_options, &frame_[field::options]);
  wire::store_be16(&frame_[field::options + 2], station_.mss());
  wire::store_be16(&frame_[field::ip_length], static_cast<std::uint16_t>(frame_size_ - field::ip));
  frame_[field::data_offset] = static_cast<std::uint8_t>(tcp_size / 4 << 4U);
  frame_[field::flags] = static_cast<std::uint8_t>(wire::TcpFlags::syn);
  wire::store_be16(&frame_[field::window], 64'240);
  ip_sum_ = wire::sum(ByteView{frame_}.subspan(field::ip, wire::ipv4_header_size));
  tcp_sum_ = wire::sum(ByteView{frame_}.subspan(field::tcp, tcp_size)) + pseudo_header_of(frame_.data(), tcp_size);
}

std::uint64_t SynFlood::due() {
  const std::uint64_t most = std::min(most_syns_in_a_turn, left_);
  if (settings_.rate == 0) return most;
  const auto rate = static_cast<double>(settings_.rate);
  const std::chrono::duration<double> passed = now_ - std::exchange(credited_at_, now_);
  credit_ = std::min(credit_ + passed.count() * rate, longest_pause.count() * rate + 1);
  return std::min(most, static_cast<std::uint64_t>(credit_));
}

bool SynFlood::send_syn() {
  const MutableBytes frame = sink_->add(frame_size_);
  if (frame.empty()) return false;
  // Knuth's linear congruence, whose upper bits are the good ones.
  random_ = random_ * 6'364'136'223'846'793'005 + 1'442'695'040'888'963'407;
  const AddressRange& sources = settings_.addressing.sources;
  const std::uint32_t source = wire::swap32(sources.first + static_cast<Ipv4>((random_ >> 32U) * sources.count >> 32U));
  const std::uint16_t port = wire::swap16(
      static_cast<std::uint16_t>(first_source_port + ((random_ >> 16U & 0xffffU) * ports_per_address >> 16U)));
  const std::uint32_t seq = wire::swap32(isn_of(source, port));

  std::uint8_t* out = frame.data();
  std::memcpy(out, frame_.data(), field::options);
  if (settings_.linux_options) std::memcpy(out + field::options, &frame_[field::options], linux_options.size());
  wire::store_be16(out + field::ip_checksum, (ip_sum_ + wire::Sum{source}).checksum());
  wire::store(out + field::source, source);
  wire::store(out + field::tcp, port);
  wire::store(out + field::seq, seq);
  wire::store_be16(out + field::tcp_checksum, (tcp_sum_ + wire::Sum{std::uint64_t{source} + port + seq}).checksum());
  return true;
}

}  // namespace headway::gen
