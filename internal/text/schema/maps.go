package schema

// A Member is a part of a map's declaration: a [Key], a [Compound], a [Group], or a rule about keys.
type Member interface {
	addTo(object *Shape)
}

// A Group is several members that are used together.
type Group []Member

func (g Group) addTo(object *Shape) {
	for _, member := range g {
		member.addTo(object)
	}
}

// Names lists the group's keys in order.
func (g Group) Names() []string { return Having(g).keyOrder }

// Map is a map with these keys and no others, as [document.Field.Close] leaves it.
func Map(members ...Member) *Shape {
	object := Having(members...)
	object.OtherKeys = never
	return object
}

// Having is a map with these keys, which says nothing of any others.
func Having(members ...Member) *Shape {
	object := &Shape{Type: "object", Properties: map[string]*Shape{}}
	Group(members).addTo(object)
	return object
}

// Is is the condition that a map has a key with a value of some shape.
func Is(name string, value *Shape) *Shape {
	return &Shape{Type: "object", Required: []string{name}, Properties: map[string]*Shape{name: value}}
}

// Gives is the condition that a map gives a value to at least one of some keys.
func Gives(names ...string) *Shape {
	var conditions []*Shape
	for _, name := range names {
		conditions = append(conditions, Is(name, Something))
	}
	return AnyOf(conditions...)
}

// A rule is a member that is not just one key.
type rule func(object *Shape)

func (r rule) addTo(object *Shape) { r(object) }

// Must is the rule that the map meets a condition.
func Must(condition *Shape) Member {
	return rule(func(object *Shape) { object.AllOf = append(object.AllOf, condition) })
}

// When is the rule that a map which meets a condition has some further shape.
func When(condition, shape *Shape) Member { return Must(&Shape{If: condition, Then: shape}) }

// OnlyWhen declares keys that are unknown unless the map meets a condition.
func OnlyWhen(condition *Shape, members ...Member) Member {
	without := Having()
	for _, name := range Group(members).Names() {
		without.Properties[name] = never
	}
	return Group{Group(members), Must(&Shape{If: condition, Else: without})}
}

// ReadWhen declares keys whose values are ignored unless the map meets a condition.
func ReadWhen(condition *Shape, members ...Member) Member {
	read := Having(members...)
	ignored := rule(func(object *Shape) {
		for _, name := range read.keyOrder {
			Compound{Name: name, Doc: read.Properties[name].Description, Shape: Anything}.addTo(object)
		}
	})
	return Group{ignored, When(condition, read)}
}

// Refused declares keys that the parser knows here only to say why they may not have a value.
func Refused(why string, names ...string) Member {
	var keys Group
	for _, name := range names {
		keys = append(keys, Compound{Name: name, Doc: why, Shape: Nothing})
	}
	return keys
}
