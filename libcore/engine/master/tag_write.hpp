#pragma once

#include "engine/master/job_spec.hpp"

namespace mcm {

/// A value on its way to one of a master port's tags, from whatever source. It checks and converts the value, and
/// for a tag with a scale factor it asks for that first.
class TagWrite {
public:
    /// Refuses all that can be refused without asking the device. The tag must outlive the write.
    static Result<TagWrite> of(const Tag& tag, const Port& port, const Value& given);

    const Tag& tag() const { return *tag_; }
    const JobSpec& spec() const { return spec_; }
    const Value& given() const { return given_; }

    bool awaits_factor() const { return words_.empty(); }
    /// The read of the factor, or else the write.
    Request request() const;
    /// Returns why the write cannot follow, if it cannot.
    Outcome take_factor(const Completion& completion);
    /// For another try, which must not rely on the old factor.
    void forget_factor();

    Words words() const { return words_; }
    /// The value as the device will hold it, after rounding.
    Value held() const;
    /// The same, for conversion to another type.
    Value held_exactly() const;

private:
    TagWrite(const Tag& tag, JobSpec spec, Value given)
        : tag_(&tag), spec_(std::move(spec)), given_(std::move(given)) {}

    const Tag* tag_;
    JobSpec spec_;
    Value given_;
    std::uint16_t factor_ = 0;
    WordBuffer words_;
};

} // namespace mcm
