#pragma once

#include "config/model/key_types.hpp"

namespace mcm::key_makers {

// How the key tables are built from members of the model.

template <typename Pointer>
struct MemberTraits;

template <typename Owner, typename Member>
struct MemberTraits<Member Owner::*> {
    using Table = Owner;
    using Type = KeyType<Member>;
};

template <typename T>
T& open(T& part) {
    return part;
}

template <typename T>
T& open(std::optional<T>& part) {
    return part ? *part : part.emplace();
}

template <typename T>
T& open(SharedOptional<T>& part) {
    return part.edit();
}

template <typename T>
const T* peek(const SharedOptional<T>& part) {
    return part ? &*part : nullptr;
}

template <typename T>
const T* peek(const T& part) {
    return &part;
}

template <typename T>
const T* peek(const std::optional<T>& part) {
    return part ? &*part : nullptr;
}

template <typename Type>
KeyInfo typed(KeyInfo info) {
    info.kind = Type::kind;
    if constexpr (requires { Type::choices; })
        info.choices = Type::choices;
    return info;
}

/// The key that sets `Member`.
template <auto Member, typename Table = typename MemberTraits<decltype(Member)>::Table>
Key<Table> key(const KeyInfo& info) {
    using Type = typename MemberTraits<decltype(Member)>::Type;
    return {typed<Type>(info),
            [](Table& table, const Setting& setting, const KeyInfo& self) -> Result<> {
                auto value = Type::read(setting, self);
                if (!value)
                    return value.error();
                table.*Member = std::move(*value);
                return {};
            },
            [](const Table& table) { return Type::write(table.*Member); }};
}

/// The key that sets a member of `Part`, or of a part of that. Setting it brings an optional part into being.
template <auto Part, auto Next, auto... Rest>
Key<typename MemberTraits<decltype(Part)>::Table> key(const KeyInfo& info) {
    using Table = typename MemberTraits<decltype(Part)>::Table;
    return {static_cast<const KeyInfo&>(key<Next, Rest...>(info)),
            [](Table& table, const Setting& setting, const KeyInfo& self) {
                return key<Next, Rest...>(self).set(open(table.*Part), setting, self);
            },
            [](const Table& table) -> std::optional<Setting> {
                const auto* part = peek(table.*Part);
                return part != nullptr ? key<Next, Rest...>({}).get(*part) : std::nullopt;
            }};
}

inline constexpr std::string_view allow_help = "Names of lint rules whose warnings are accepted here.";
inline constexpr std::string_view comment_help = "Free text, kept through import and export.";

} // namespace mcm::key_makers
