// One order from a worker, from the choice of where its answer is to come from until its client has had it or has left.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/cache/cache_status.hpp"
#include "engine/proxy/context.hpp"
#include "engine/proxy/feed.hpp"
#include "engine/proxy/flights.hpp"

namespace headway::proxy {

class Visit final : public Task {
 public:
  // It starts on the order at once. The downstream must outlive it.
  Visit(Context& context, Flights& flights, Downstream& downstream, std::shared_ptr<const Inquiry> inquiry);
  ~Visit() override { --context_.visits; }

  // The downstream has more content, or more room.
  void on_progress();

 private:
  // Each wait that comes to nothing moves it down this list, so no request waits on a long series of others.
  enum class Company : std::uint8_t { any, same_variant, none };

  void advance() override;

  void start();
  void refresh();
  void decide();
  void answer_from_store();
  void ask_origin();
  bool validate_in_background();
  void pass(cache::Forward why);
  void lead(Errand errand);

  void await(const Fetch& fetch);
  void await_head(const Fetch& fetch);
  [[nodiscard]] bool may_follow(const Fetch& fetch) const;
  void go_separately(const Fetch& fetch);
  void start_over(const Fetch* failed);

  [[nodiscard]] bool may_stand_in() const;
  void stand_in(const cache::CacheStatus& status);
  void fail(origin::Failure failure);
  void deliver(std::shared_ptr<const Response> response, const Presentation& presentation);
  void deliver_shared(std::shared_ptr<const Response> response, cache::CacheStatus status);
  void answer_locally(std::uint16_t status, std::string_view detail);
  [[nodiscard]] cache::CacheStatus forwarded() const;
  [[nodiscard]] Recipient recipient() { return {context_, flights_, downstream_, cursor_, inquiry_}; }
  void finish();

  Context& context_;
  Flights& flights_;
  Downstream& downstream_;
  std::shared_ptr<const Inquiry> inquiry_;
  Cursor cursor_{*this};
  std::optional<Feed> feed_;

  Lookup found_;
  cache::Forward forward_ = cache::Forward::uri_miss;
  Company company_ = Company::any;
  std::string vary_;  // as a response that it waited for has told
  int setbacks_ = 0;
  bool leads_ = false;
};

}  // namespace headway::proxy
