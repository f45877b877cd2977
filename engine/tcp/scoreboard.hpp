// What a sender has sent and the receiver has not reported: when each run left, and whether it is thought lost. Bytes
// that were SACKed are the gaps between its records. One worker owns it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "engine/base/list.hpp"
#include "engine/base/pool.hpp"
#include "engine/wire/sequence.hpp"
#include "headway/cc/delivery_rate.hpp"

namespace headway::tcp {

// Sequence numbers that last left together (RFC 8985 §5.2).
struct Transmission {
  wire::Seq start;
  wire::Seq end;
  Instant sent_at;
  wire::Seq order;  // counts a scoreboard's transmissions, since many share an instant; it wraps as a Seq does
  bool retransmitted = false;
  bool lost = false;
  cc::SendRecord record;  // for BBR

  [[nodiscard]] Bytes size() const { return end - start; }
};

// One list keeps the records by sequence number, and others keep them in the order sent. An ACK costs a constant for
// each SACK block, and for each record that it delivers or shows to be lost, whatever the size of the window.
class Scoreboard {
  struct ByNumber {};
  struct AsSent {};
  struct Record : Transmission, ListHook<ByNumber>, ListHook<AsSent> {
    explicit Record(const Transmission& transmission) : Transmission(transmission) {}
  };
  using Sequence = List<Record, AsSent>;

 public:
  // The records of one worker. Each connection can count on a few, and the rest are shared.
  class Records {
   public:
    Records(std::size_t connections, std::size_t shared, std::uint32_t most_each = UINT32_MAX)
        : most_each_(most_each), reserved_(connections * (assured + 1)), pool_(reserved_ + shared) {}

    [[nodiscard]] PoolUse use() const { return pool_.use(); }

   private:
    friend class Scoreboard;
    static constexpr std::size_t assured = 2;

    std::uint32_t most_each_;
    std::size_t reserved_;
    Pool<Record> pool_;
  };

  explicit Scoreboard(Records& records) : records_(&records) {}
  Scoreboard(const Scoreboard&) = delete;
  Scoreboard& operator=(const Scoreboard&) = delete;
  ~Scoreboard() { clear(); }

  [[nodiscard]] bool empty() const { return size_ == 0; }
  // Sent, and neither delivered nor thought lost: RFC 9937's `inflight`.
  [[nodiscard]] Bytes in_flight() const { return in_flight_; }
  [[nodiscard]] Bytes lost() const { return lost_; }
  // Of in_flight(), what is being sent for the second time or more.
  [[nodiscard]] Bytes resent() const { return resent_; }
  [[nodiscard]] wire::Seq next_order() const { return next_order_; }

  // By sequence number. There must be one.
  [[nodiscard]] const Transmission& first() const { return all_.front(); }
  [[nodiscard]] const Transmission& last() const { return all_.back(); }
  // The one in flight that left first, or null.
  [[nodiscard]] const Transmission* oldest() const { return flying_.empty() ? nullptr : &flying_.front(); }
  // The lost one to resend next, or null.
  [[nodiscard]] const Transmission* next_lost() const { return lowest_lost(); }

  // Whether another record may be added. No connection gets more of the shared ones than it leaves for the others.
  // One more than this allows is always there, for resending the first segment.
  [[nodiscard]] bool has_room() const {
    if (size_ < Records::assured) return true;
    return size_ < records_->most_each_ && records_->pool_.available() > records_->reserved_ + size_;
  }

  // `sent` lies above all the records, or begins where first() or next_lost() does, or ends where last() does. Its
  // order is filled in.
  void on_sent(const Transmission& sent);

  // These call `deliver(Transmission)` for each part that is delivered for the first time.
  template <typename Visitor>
  void on_cumulative_ack(wire::Seq ack, Visitor deliver) {
    if (!empty()) cut(&all_.front(), first().start, ack, deliver);
  }
  // False if the block was passed over. Either it lies further from the recent ones than seek() may go, or it would
  // split a record, and there is no room or it is shorter than `smss`. A true receiver has no cause to report that, and
  // a false one could make a record of every other byte.
  template <typename Visitor>
  [[nodiscard]] bool on_sack(wire::Seq left, wire::Seq right, Bytes smss, Visitor deliver) {
    if (empty() || left >= last().end) return true;
    Record* at = seek(left);
    if (at == nullptr) return false;
    if (at->start < left && right < at->end) {
      const bool all_but_a_fin = right + Bytes{1} == at->end;
      if ((right - left < smss && !all_but_a_fin) || !has_room()) return false;
      split(*at, left);
    }
    cut(at, left, right, deliver);
    return true;
  }

  void mark_oldest_lost() { mark_lost(flying_.front()); }
  // Does nothing if it already is lost.
  void mark_first_lost();
  void unmark_lost();
  void clear();

 private:
  // Where a search for a SACK block ended. A receiver repeats its latest blocks, and its news creeps forward at a few
  // places: where first transmissions arrive, and where repairs do.
  struct Finger {
    Record* at = nullptr;
    wire::Seq sought;
  };

  // Removes [left, right) from the records, starting at `at`, none of which may reach past it on both sides. Returns
  // the record that follows it, or null.
  template <typename Visitor>
  Record* cut(Record* at, wire::Seq left, wire::Seq right, Visitor visit) {
    while (at != nullptr && at->start < right) {
      Transmission part = *at;
      part.start = std::max(part.start, left);
      part.end = std::min(part.end, right);
      at = remove(*at, part);
      visit(part);
    }
    return at;
  }

  [[nodiscard]] Record* lowest_lost() const;
  [[nodiscard]] Record* seek(wire::Seq seq);
  [[nodiscard]] Record* step_towards(wire::Seq seq, const Record& from) const;
  void earn(std::uint32_t steps);
  Record& add(const Transmission& part, Record* next);
  Record* remove(Record& record, const Transmission& part);
  void split(Record& record, wire::Seq seq);
  void mark_lost(Record& record);
  void count(const Transmission& part);
  void discount(const Transmission& part);

  Records* records_;
  List<Record, ByNumber> all_;
  // Each record is in one of these too.
  Sequence flying_;
  Sequence lost_once_;
  Sequence lost_again_;
  std::array<Finger, 4> fingers_;  // the latest used is first
  std::uint32_t steps_left_ = 0;
  std::uint32_t size_ = 0;
  Bytes in_flight_;
  Bytes lost_;
  Bytes resent_;
  wire::Seq next_order_;
};

}  // namespace headway::tcp
