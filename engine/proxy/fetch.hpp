// One request to an origin, and its response for as long as anyone reads it or it is being stored.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "engine/base/list.hpp"
#include "engine/origin/upstream.hpp"
#include "engine/proxy/context.hpp"
#include "engine/proxy/errand.hpp"
#include "engine/proxy/intake.hpp"
#include "engine/proxy/spool.hpp"

namespace headway::proxy {

class Fetch;
class Flights;

// One client's place at a fetch. It keeps the fetch alive, and has its owner woken when there is news.
class Cursor : public ListHook<Fetch> {
 public:
  explicit Cursor(Task& owner) : owner_(owner) {}
  ~Cursor() { leave(); }

  // The client that caused the fetch gives its `downstream`, for the request's content and for interim responses.
  void join(Fetch& fetch, Downstream* downstream = nullptr);
  void leave();
  // It needs nothing before `position`.
  void move_to(std::uint64_t position);

  [[nodiscard]] Fetch* fetch() const { return fetch_; }

 private:
  friend class Fetch;

  Task& owner_;
  Fetch* fetch_ = nullptr;
  std::uint64_t position_ = 0;
  bool leads_ = false;
};

// If the store has promised to keep the body, it runs at the origin's pace, and each reader goes at its own. If not, it
// runs just ahead of its fastest reader, and buffers a bounded amount for the others.
class Fetch final : public Task, origin::TransferListener, origin::ContentSource {
 public:
  Fetch(Context& context, Flights& flights, Errand errand, std::uint64_t number);

  [[nodiscard]] const Errand& errand() const { return errand_; }
  [[nodiscard]] std::uint64_t number() const { return number_; }
  [[nodiscard]] Instant requested() const { return requested_; }
  [[nodiscard]] const std::optional<Reply>& reply() const { return reply_; }
  // Before the head, or after it.
  [[nodiscard]] std::optional<origin::Failure> failure() const { return failure_; }
  [[nodiscard]] bool is_storing() const { return intake_ && intake_->active(); }
  [[nodiscard]] bool stores() const { return intake_ && intake_->publishes(); }

  // Whether the reply may answer other requests that match it, and another reader could have all of its body.
  [[nodiscard]] bool shares() const;
  // Whether its body is for none but the request that caused it, and that is another than this.
  [[nodiscard]] bool withholds_from(const Inquiry& inquiry) const;
  // Whether a request that arrives now may wait for it, or read it.
  [[nodiscard]] bool takes_followers() const;
  // Whether this byte of this body is here, or is or was to come.
  [[nodiscard]] bool covers(const Response& response, std::uint64_t position) const;
  // Whether that byte will come so soon that another fetch for it would be a waste.
  [[nodiscard]] bool approaches(const Response& response, std::uint64_t position) const;
  // Whether it was held back for so long that an origin might have given up on it.
  [[nodiscard]] bool was_stalled() const { return stalled_; }

  [[nodiscard]] SharedBytes read(std::uint64_t position) const {
    return spool_ ? spool_->read(position) : SharedBytes{};
  }
  void offer_content();
  // After a purge: those who wait for it still get it, and nobody else does.
  void spoil();

 private:
  friend class Cursor;

  struct Allowance {
    std::size_t lead;    // how far it runs ahead of its fastest reader
    std::size_t buffer;  // for slower readers, and while the store makes room
  };

  void on_interim(const origin::ResponseHead& head) override;
  void on_head(const origin::ResponseHead& head) override;
  void on_body(ByteView bytes) override;
  void on_end() override;
  void on_failure(origin::Failure failure) override;

  [[nodiscard]] std::string_view content() const override;
  void consume(std::size_t size) override;
  [[nodiscard]] bool content_ended() const override;

  void advance() override;

  void on_leader_left();
  void invalidate();
  void start_storing();
  void note_whether_shareable();
  [[nodiscard]] bool disowns_stored() const;
  void let_go_of_stored();
  void tell_readers();
  void regulate();
  bool may_leave_laggards();
  void set_paused(bool paused);
  [[nodiscard]] bool worth_finishing();
  [[nodiscard]] Allowance allowance() const;
  [[nodiscard]] bool has_enough() const;

  Context& context_;
  Flights& flights_;
  Errand errand_;
  std::uint64_t number_;
  Instant requested_;
  Downstream* leader_ = nullptr;
  List<Cursor, Fetch> cursors_;

  std::optional<Reply> reply_;
  std::optional<Spool> spool_;
  std::optional<Intake> intake_;
  std::optional<origin::Failure> failure_;
  std::unique_ptr<origin::Transfer> transfer_;

  std::uint64_t fastest_ = 0;  // the position of the reader that is furthest on
  Instant paused_at_ = never;
  Instant held_up_since_ = never;  // by a laggard, while another reader waits
  Duration held_up_{};
  Instant unattended_since_ = never;
  bool ended_ = false;
  bool has_news_ = false;
  bool spoiled_ = false;
  bool stalled_ = false;
  bool stored_let_go_ = false;
};

}  // namespace headway::proxy
