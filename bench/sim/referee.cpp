#include "bench/sim/referee.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/tcp/sender.hpp"

namespace headway::sim {

using namespace std::chrono_literals;
using wire::TcpFlags;

Judge::Judge(const Fetch& fetch, const tcp::PortSettings& port)
    : fetch_(&fetch),
      port_(&port),
      settings_(&port.settings_for(fetch.address)),
      truthful_(fetch.misbehaviour.false_sacks + fetch.misbehaviour.reneging == 0) {}

void Judge::on_syn_ack(const wire::TcpHeader& header, Instant now) {
  const Packet full{.header = {.timestamps = header.timestamps}};
  const Offset headers = full.ip_size(fetch_->address.family()).count();
  const Offset options = header.timestamps ? wire::timestamps_size.count() : 0;
  smss_ = std::min<Offset>(*syn_.mss - options, port_->mtu.count() - headers);
  numbering_ = Numbering{header.seq};
  sack_ = header.sack_permitted;
  ecn_ = header.has(TcpFlags::ece);
  syn_ack_sent_ = std::min(syn_ack_sent_, now);
  ceiling_.emplace(*settings_, smss_, ++syn_acks_);
}

std::string Judge::on_sent(const Packet& packet, bool carried, Bytes cwnd, Instant now) {
  if (packet.header.has(TcpFlags::syn)) on_syn_ack(packet.header, now);
  std::string breach = check_form(packet);
  const Range range = packet.data();
  const Offset end = range.end + (packet.header.has(TcpFlags::fin) ? 1 : 0);
  if (!breach.empty() || end == range.start) return breach;

  if (una_ == max_) timer_started_ = now;
  const bool window_probe = range.size() <= 1 && end > edge_;
  if (range.start < max_) {
    Episode& episode = on_repair();
    const bool needed = carried_.duplicate_in(range).size() < std::min(range.end, max_) - range.start && !window_probe;
    (needed ? episode.congestion : episode.doubt) = true;
    for (Transmission& earlier : pipe_) earlier.repeated = earlier.repeated || earlier.range.overlaps(range);
  }
  if (!range.empty() && !window_probe) breach = check_departure(range, cwnd.count(), now);
  if (carried || window_probe) carried_.add(range);
  max_ = std::max(max_, end);
  peak_flights_[0] = std::max(peak_flights_[0], max_ - una_);
  idle_since_ = never;
  return breach;
}

std::string Judge::check_departure(Range range, Offset cwnd, Instant now) {
  pipe_.push_back({range, now});
  // RFC 5681 §3.1: the loss window.
  if (sent_since_timeout_) *sent_since_timeout_ += range.size();
  if (sent_since_timeout_ > smss_) return "more than one segment follows a timeout";
  if (std::string breach = check_promptness(now); !breach.empty()) return breach;
  return sack_ ? check_pipe(range, cwnd, now) : check_flight(range, cwnd);
}

std::string Judge::check_form(const Packet& packet) const {
  const wire::TcpHeader& header = packet.header;
  const Range range = packet.data();
  if (header.sack_permitted && !syn_.sack_permitted) return "SACK is agreed unasked (RFC 2018 §2)";
  if (ecn_ && !syn_.has(TcpFlags::ece)) return "ECN is agreed unasked (RFC 3168 §6.1.1)";
  // RFC 3168 §6.1.4 and §6.1.5. A probe of a closed window was never in flight, so the byte may count as new again.
  if (packet.ecn != wire::Ecn::not_ect && (!ecn_ || range.empty() || range.start + 1 < max_)) {
    return "ECT is set on a packet that may not have it";
  }
  if (range.empty()) return {};
  if (range.size() + header.sack.option_size().count() > smss_) return "a segment is larger than the MSS";
  if (range.end > edge_ && range.size() > 1)
    return fmt::format("data goes to {}, past the window's {}", range.end, edge_);
  if (range.start > max_) return fmt::format("data at {} leaves a gap after {}", range.start, max_);
  if (range.end <= una_ && truthful_) return fmt::format("data at {} has been acknowledged", range.start);
  return {};
}

// With nothing in flight, data waiting and room for it, only a busy device or the pacer is an excuse; or a mark
// that found a window of one segment (RFC 3168 §6.1.2).
std::string Judge::check_promptness(Instant now) const {
  if (idle_since_ == never || fetch_->receiver.pause != Duration{} || (ecn_ && episode_)) return {};
  const Duration excused = 50ms + (settings_->pacing ? 1s + 4 * longest_round_trip_ : 0s);
  return now - idle_since_ > excused ? fmt::format("it sat idle for {} ms", (now - idle_since_) / 1ms) : "";
}

// RFC 6675 §5 and RFC 9937: with SACK, the window bounds what is still in the network. The first repair goes whatever
// the window, and so does one tail loss probe at a time (RFC 8985 §7.3).
std::string Judge::check_pipe(Range range, Offset cwnd, Instant now) {
  Offset pipe = 0;
  for (const Transmission& each : pipe_) pipe += each.repeated ? 0 : each.range.size();
  if (pipe <= std::min(cwnd, ceiling())) return {};
  if (range.start < max_ && std::exchange(may_force_repair_, false)) return {};
  if (take_timeout_allowance()) return {};
  const auto is_probe = [&](const Transmission& each) { return each.range.end == probe_end_ && !each.repeated; };
  // RFC 8985 §7.1: a gap may have begun a repair, which forgets the probe. The next one must then wait for its timer.
  const bool forgotten = now > gap_reported_ && pipe <= std::min(cwnd, ceiling()) + range.size();
  if (forgotten || std::ranges::none_of(pipe_, is_probe)) {
    probe_end_ = range.end;
    gap_reported_ = never;
    return {};
  }
  return fmt::format("{} bytes are in the network; cwnd is {}, and can be no more than {}", pipe, cwnd, ceiling());
}

// RFC 5681 §2: without SACK, nothing goes past SND.UNA + cwnd. F-RTO adds two new segments (RFC 5682 §2.1).
std::string Judge::check_flight(Range range, Offset cwnd) {
  const Offset flight = range.end - una_;
  const bool inflated = settings_->congestion != tcp::Congestion::bbr;  // cwnd itself has the duplicates in it
  const Offset declared = cwnd + (inflated ? std::min(duplicate_credit(), 2 * smss_) : duplicate_credit());
  if (flight <= std::min(declared, ceiling() + duplicate_credit())) return {};
  if (range.start >= max_ && take_timeout_allowance()) return {};
  return fmt::format("{} bytes are outstanding; cwnd is {}, and can be no more than {}, with {} for duplicate ACKs",
                     flight, cwnd, ceiling(), duplicate_credit());
}

bool Judge::take_timeout_allowance() {
  if (after_timeout_ == 0) return false;
  --after_timeout_;
  return true;
}

// RFC 2018 §8. What is reported again after this is news again.
void Judge::forget_sacks() {
  reported_ = {};
  reported_.add({0, una_});
}

Offset Judge::ceiling() const {
  return std::max(
      {ceiling_->bytes(), episode_ ? episode_->reduced.bytes() : 0, una_ < former_flight_end_ ? former_ceiling_ : 0});
}

// A segment for each duplicate ACK: two before a repair (RFC 3042 §2), and no more than were outstanding after it
// (RFC 5681 §3.2, on receivers that forge them).
Offset Judge::duplicate_credit() const {
  return std::min(duplicates_ * smss_, 2 * smss_ + (episode_ ? episode_->flight_at_repair + smss_ : 0));
}

Judge::Episode& Judge::prolong_episode() {
  Ceiling reduced = ceiling_->reduced(std::ranges::max(peak_flights_));
  if (!episode_) episode_ = {.reduced = reduced};
  reduced.raise_to(episode_->reduced);
  episode_->reduced = reduced;
  episode_->until = max_;
  return *episode_;
}

Judge::Episode& Judge::on_repair() {
  Episode& episode = prolong_episode();
  episode.flight_at_repair = std::max(episode.flight_at_repair, max_ - una_);
  return episode;
}

// RFC 5681 §4.3 and RFC 3168 §6.1.2: congestion that was real must have brought the window down. A forged duplicate
// can pass for the answer to a needless probe (RFC 8985 §7.4.2).
void Judge::end_episode() {
  prolong_episode();  // a probe's repair is known only now, so the reduction may be from the present flight
  former_ceiling_ = ceiling();
  former_flight_end_ = max_;
  if (episode_->congestion && !episode_->doubt && truthful_ && fetch_->misbehaviour.forged_duplicates == 0) {
    ceiling_ = episode_->reduced;
  } else {
    ceiling_->raise_to(episode_->reduced);
    ceiling_->forget_threshold();
  }
  episode_.reset();
}

void Judge::on_arrival(const Packet& packet, Instant now) {
  const wire::TcpHeader& header = packet.header;
  if (header.has(TcpFlags::syn)) syn_ = header;
  if (header.has(TcpFlags::syn) || !ceiling_) return;
  const Offset ack = numbering_.offset(header.ack, una_);
  if (ack > max_) return;  // RFC 9293 §3.10.7.4: it earns nothing
  if (max_ == 0) longest_round_trip_ = now - syn_ack_sent_;
  if (packet.size != Bytes{}) on_request(header);
  edge_ = std::max(edge_, ack + (Offset{header.window} << syn_.window_scale.value_or(0)));
  sent_since_timeout_.reset();
  may_force_repair_ = true;

  const Offset acknowledged = std::max<Offset>(ack - una_, 0);
  Offset delivered = on_delivered({una_, ack}, now);
  for (const wire::SackBlock block : header.sack) {
    const Range range{numbering_.offset(block.left, una_), numbering_.offset(block.right, una_)};
    if (sack_) delivered += on_delivered({std::max(range.start, ack), std::min(range.end, max_)}, now);
  }
  if (gap_reported_ != never || !header.sack.empty()) gap_reported_ = now;
  if (acknowledged == 0 && max_ > una_) on_duplicate();
  if (!sack_ && acknowledged == 0) delivered = duplicates_ * smss_ <= duplicate_credit() ? smss_ : 0;
  ceiling_->on_ack(acknowledged, delivered);
  if (episode_) episode_->reduced.on_ack(acknowledged, delivered);
  if (acknowledged > 0) on_advance(ack, now);
  if (ecn_ && header.has(TcpFlags::ece)) prolong_episode().congestion = true;
  if (una_ == max_ && max_ < owed_ && edge_ - max_ >= 2 * smss_) idle_since_ = std::min(idle_since_, now);
}

// The third begins a repair, even if the device is too busy to send it at once.
void Judge::on_duplicate() {
  ++duplicates_;
  if (++duplicates_in_a_row_ == 3 && !sack_) on_repair();
}

void Judge::on_advance(Offset ack, Instant now) {
  una_ = ack;
  duplicates_in_a_row_ = 0;
  timer_started_ = now;
  if (episode_ && una_ > episode_->until) end_episode();
  if (episode_) return;
  duplicates_ = 0;
  if (una_ <= round_end_ || carried_.next() < max_) return;
  round_end_ = max_;
  peak_flights_ = {max_ - una_, peak_flights_[0], peak_flights_[1]};
}

void Judge::on_request(const wire::TcpHeader& header) {
  const auto requests = (header.seq - syn_.seq) / request_size + 1;
  owed_ = std::max(owed_, std::accumulate(fetch_->responses.begin(), fetch_->responses.begin() + requests, Offset{0}));
}

// Whatever was sent before a packet that has arrived may be taken for lost (RFC 8985 §6.2), so it leaves the pipe too.
// Returns how many bytes are news.
Offset Judge::on_delivered(Range range, Instant now) {
  if (range.empty()) return 0;
  const auto latest = std::ranges::find_if(pipe_.rbegin(), pipe_.rend(),
                                           [&](const Transmission& each) { return each.range.overlaps(range); });
  if (latest != pipe_.rend()) {
    const Transmission arrived = *latest;
    longest_round_trip_ = std::max(longest_round_trip_, now - pipe_.front().time);
    pipe_.erase(pipe_.begin(), latest.base());
    std::erase_if(pipe_, [&](const Transmission& each) {
      return each.time == arrived.time && each.range.end <= arrived.range.end;
    });
  }
  return reported_.add(range);
}

// RFC 6298 §5. A sender that finds its SACKs were false need not wait so long.
std::string Judge::on_timeout(Instant now) {
  if (max_ == 0) return {};
  pipe_.clear();
  forget_sacks();
  sent_since_timeout_ = 0;
  after_timeout_ = 2;
  const Duration waited = now - std::exchange(timer_started_, now);
  if (!truthful_ || waited >= std::min(settings_->min_rto, settings_->initial_rto)) return {};
  return fmt::format("the retransmission timer ran for only {} us", waited / 1us);
}

// RFC 1191 §6.4: the flight goes again, and that is no sign of congestion.
void Judge::on_too_big() {
  pipe_.clear();
  forget_sacks();
  sent_since_timeout_.reset();
  prolong_episode().doubt = true;
}

Referee::Referee(const Scenario& scenario) {
  for (const Fetch& fetch : scenario.fetches) judges_.emplace_back(fetch, scenario.ports[fetch.port]);
}

void Referee::on_sent(const Packet& packet, const path::Fate& fate, const tcp::Sender* sender, Instant now) {
  const Bytes cwnd = sender != nullptr ? sender->window().cwnd : cc::max_window;
  record(packet.fetch, judges_[packet.fetch].on_sent(packet, fate.arrives(), cwnd, now), now);
}

void Referee::record(std::size_t fetch, const std::string& breach, Instant now) {
  if (breach.empty() || !verdict_.empty()) return;
  verdict_ = fmt::format("connection {} at {:.6f} s: {}", fetch, seconds(now.time_since_epoch()), breach);
}

}  // namespace headway::sim
